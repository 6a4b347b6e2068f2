import json
import socket
from types import SimpleNamespace
from urllib.parse import urlsplit
from xml.etree.ElementTree import fromstring

import ifaddr
import pytest
from browsing import RECORDINGS, UPGRADE, fetch
from performing import MELODY

from follower.errors import DeviceError
from follower.ports.remote import Remote
from follower.score.load import load_score
from follower.web.address import network_addresses
from follower.web.engraving.drawing import draw_line
from follower.web.live import LivePage

HOSTILE_MEI = """<mei xmlns="http://www.music-encoding.org/ns/mei" meiversion="5.0"
xmlns:xlink="http://www.w3.org/1999/xlink"><music><body><mdiv><score><scoreDef><staffGrp>
<staffDef n="1" lines="5" clef.shape="G" clef.line="2"/></staffGrp></scoreDef><section><measure n="1">
<staff n="1"><layer><note xml:id="state" type="ahead" color="url(#x)" pname="c" oct="5" dur="1"/></layer>
</staff><dir tstamp="1" staff="1"><ref xlink:href="javascript:window.ran=1">dolce</ref></dir>
</measure></section></score></mdiv></body></music></mei>"""
HOSTILE_SVG = """<svg><svg viewBox="0 0 90 90"><g transform="translate(0, 0)"><script>window.ran=1</script>
<a href="javascript:window.ran=1"><rect width="9" onclick="window.ran=1" style="position:fixed"/></a>
<image href="ran.png"/><use href="ran.svg#x"/><foreignObject><p>ran</p></foreignObject></g></svg></svg>"""


def served(score=MELODY, **settings):
    return LivePage(score, Remote(score), **settings)


@pytest.fixture(scope="module")
def url():
    with served() as page:
        yield page.url


def test_listens_on_loopback_alone(monkeypatch):
    bound, create = [], socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda at, **how: bound.append(at[0]) or create(at, **how))
    with served() as page:
        assert bound == ["127.0.0.1"]
        assert fetch(page.url)[0] == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]", 200), ("other.example", 403), ("localhost.other.example", 403)]
    + [(host, 403) for host in ("other.example@localhost", "192.0.2.1", "[", "")],
)
def test_answers_only_to_its_own_name(url, host, status):
    assert fetch(url, "score", Host=host)[0] == status


def test_no_other_site_may_read_or_command(url):
    assert fetch(url, "link", Origin=url.rstrip("/"), **UPGRADE)[0] == 101
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert fetch(url, "link", Origin=origin, **UPGRADE)[0] == 403
        assert fetch(url, "score", Origin=origin)[0] == 403
    policy = fetch(url)[1]["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy


def test_serves_no_file_that_it_was_not_given(url):
    assert fetch(url, "common/dom.js")[0] == 200
    for path in ("../live.py", "common/../../live.py", "%2e%2e/live.py", "..\\live.py", "common/", "sound"):
        assert fetch(url, path)[0] == 404
    assert fetch(url, (RECORDINGS / "minuet.ogg").as_posix())[0] == 404


def test_with_a_host_everything_is_behind_a_new_token():
    with served(host="127.0.0.1") as page, served(host="127.0.0.1") as other:
        token, other_token = (urlsplit(each.url).path.strip("/") for each in (page, other))
        assert len(token) >= 20 and token != other_token
        assert page.url in page.invitation and "█" in page.invitation
        assert fetch(page.url)[0] == fetch(page.url, "score", Host="192.0.2.1")[0] == 200
        assert fetch(page.url, f"/{token}")[1]["Location"] == f"/{token}/"
        assert fetch(page.url, "score", Host="other.example")[0] == 403
        for path in ("/", "/score", "/common/dom.js", f"/{other_token}/", f"/{token[:-1]}/", "/%C3%A9/"):
            status, _, body = fetch(page.url, path)
            assert status == 403 and token.encode() not in body
        assert fetch(page.url, "/link", **UPGRADE)[0] == 403


def test_a_tablet_is_sent_to_the_home_network_first(monkeypatch):
    addresses = ["127.0.0.1", ("::1", 0, 0), "169.254.1.1", "172.17.0.1", "192.168.1.20"]
    adapters = [SimpleNamespace(ips=[SimpleNamespace(ip=address)]) for address in addresses]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
    assert network_addresses() == ("192.168.1.20", "172.17.0.1", "169.254.1.1")


def test_a_port_in_use_is_passed_over_unless_it_was_asked_for(url, monkeypatch):
    monkeypatch.setattr("follower.web.address._PORTS", (urlsplit(url).port, 0))
    with served() as page:
        assert page.url != url and fetch(page.url)[0] == 200
    with pytest.raises(DeviceError, match="already in use"), served(host=urlsplit(url).netloc):
        pass


def test_an_engraving_keeps_no_script_link_or_style_of_the_score(tmp_path):
    (tmp_path / "odd.mei").write_text(HOSTILE_MEI)
    with served(load_score(tmp_path / "odd.mei")) as page:
        drawing = json.loads(fetch(page.url, "lines/2000/0")[2])["svg"]
    assert 'data-pitch="72"' in drawing
    assert "dolce" in "".join(fromstring(drawing).itertext())
    drawing += draw_line(fromstring(HOSTILE_SVG), lambda _: None, 4.0)["svg"]
    assert '<rect width="9" />' in drawing
    for trace in ("ran.", ".ran", ">ran", "script", "style", "url(", '"state"', "ahead", "foreignObject"):
        assert trace not in drawing
