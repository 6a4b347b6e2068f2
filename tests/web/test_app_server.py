import http.client
import json
import ssl
import sys
from contextlib import closing
from urllib.parse import quote, urlsplit

import numpy as np
import pytest
import soundfile
from app_client import RATE, Client, app
from browsing import RECORDINGS, UPGRADE, fetch, save_pdf
from performing import DUET, MELODY, perform, save_score
from rig import Running, SoundCard, eventually
from staging import stage_for

from follower.ports.whole_takes import open_whole
from follower.practice.library import Library
from follower.score.load import load_score
from follower.session.kept_takes import TappedSource
from follower.session.sources import KeysSource
from follower.web.address import listen_at, secured
from follower.web.app.site import app_served
from follower.web.audio_link import BLOCK
from follower.web.certificate import certificate_at


def upload(url, name, content):
    status, _, body = fetch(url, f"files?name={quote(name)}", "POST", content)
    return status, body.decode()


def opened(name):
    return lambda told: told["piece"] and told["piece"]["name"] == name


@pytest.fixture
def folder(tmp_path):
    save_score(DUET, tmp_path / "duet.mid")
    return tmp_path


def test_a_lost_connection_loses_neither_the_place_nor_a_sample(folder):
    take = perform(DUET, parts=[1], sample_rate=RATE, lead=1.0).excerpt(0, 9)
    samples, cut = take.samples[: round(take.onset(8) * RATE) + 8 * BLOCK], 100 * BLOCK
    with app(folder) as url, Client(url) as page:
        page.send("open", "duet.mid", until=opened("duet.mid"))
        page.connect_audio()
        page.play(samples[:cut])
        page.drop_audio()
        page.send("inputs")
        assert page.connect_audio() == 100
        page.sent = 90  # what was not answered is sent again
        page.play(samples[90 * BLOCK :])
        eventually(lambda: page.told["quarter"] >= 8)
        assert page.told["state"] == "following"
        page.send("close", until=lambda told: not told["piece"])
        (kept,) = (folder / "duet.mid.takes").glob("*.flac")
        recorded, sent = soundfile.read(kept)[0], samples[: len(samples) // BLOCK * BLOCK]
        assert recorded[-len(sent) :] == pytest.approx(sent, abs=1e-6)

        page.send("open", "duet.mid", until=opened("duet.mid"))
        eventually(lambda: (page.told["state"], page.told["quarter"]) == ("waiting", 8))


def test_the_accompaniment_is_early_by_the_round_trip_and_settings_are_remembered(folder):
    take = perform(DUET, parts=[1], sample_rate=RATE).excerpt(0, 10)
    with app(folder) as url, Client(url) as page:
        page.send("choose", {"keeps_takes": False})
        page.send("open", "duet.mid", until=opened("duet.mid"))
        page.send("set", {"part": "right", "speed": 1.0}, until=lambda told: told["piece"]["part"])
        page.send("set", {"part": "tuba"}, until=lambda told: told["notice"])
        assert 'has no part "tuba"' in page.told["notice"][1]
        starts = []
        for latency in (0.0, 0.16):
            page.send("set", {"accompaniment": "synthesised"})
            page.connect_audio(f"at {latency}", latency=latency)
            page.answered, page.sound = 0, []
            eventually(lambda: page.told["lead"] == latency)  # noqa: B023
            page.send("goto", 0)
            page.play(take.samples[: round(take.onset(8) * RATE)])
            loudness = np.abs(np.concatenate(page.sound)).reshape(-1, 128).max(axis=1)
            around = slice(*(round((take.onset(6) + edge) * RATE / 128) for edge in (-0.35, 0.2)))
            starts.append(np.argmax(loudness[around][2:] - loudness[around][:-2]) * 128 / RATE)
        assert starts[0] - starts[1] == pytest.approx(0.16, abs=0.07)
        page.send(
            "firmness",
            0.5,
            until=lambda told: page.play(np.zeros(BLOCK)) or told["panels"]["mixer"]["firmness"],
        )
    library = Library(folder)
    settings = library.settings_of(piece := library.piece("duet.mid"))
    assert (settings.part, settings.speed, settings.mixer["firmness"], piece.takes()) == (
        "right",
        1.0,
        0.5,
        [],
    )


def test_an_input_that_is_dead_or_clips_or_is_gone_is_told(folder):
    with app(folder) as url, Client(url) as page:
        page.send("choose", {"input": "midi:a keyboard that was sold"})
        page.send("open", "duet.mid", until=opened("duet.mid"))
        assert "The browser is used instead" in page.told["notice"][1]
        page.connect_audio()
        for level, seconds, fault in ((0, 3.2, "dead"), (1e-4, 5.2, "silent"), (1, 0.1, "clipping")):
            page.play(np.full(round(seconds * RATE), level))
            eventually(lambda: page.told["input"]["fault"] == fault)  # noqa: B023


def test_only_what_can_be_read_enters_the_library_and_finds_its_piece(folder, tmp_path_factory):
    pdf = save_pdf(tmp_path_factory.mktemp("pdf") / "any.pdf", 1).read_bytes()
    with app(folder) as url, Client(url) as page:
        for name, words in (
            ("a.xml", "is not a score"),
            ("a.pdf", "is not a PDF"),
            ("a.mp3", "holds no sound"),
        ):
            status, message = upload(url, name, b"nothing of the kind")
            assert status == 422 and message.startswith(f"{name} {words}")
        assert json.loads(upload(url, "../duet.pdf", pdf)[1]) == {"name": "duet.pdf", "kind": "pages"}
        page.send("open", "duet.mid", until=opened("duet.mid"))
        assert json.loads(fetch(url, "pages")[2])["name"] == "duet.pdf"
        page.send("attach", "duet.mid", "duet.mid", until=lambda told: told["notice"])
        assert "is a score of its own" in page.told["notice"][1]
    assert {path.name for path in folder.iterdir()} == {"duet.mid", "duet.mid.settings.json", "duet.pdf"}


def test_a_backing_that_fits_is_kept_and_one_that_does_not_is_given_up(folder):
    perform(DUET, 130, parts=[2], sample_rate=RATE).save(folder / "left.wav")
    soundfile.write(folder / "silence.wav", np.zeros(RATE), RATE)
    with app(folder) as url, Client(url) as page:
        page.send("attach", "left.wav", "duet.mid", until=opened("duet.mid"))
        page.send("set", {"part": "right"}, until=lambda told: told["piece"]["part"])
        eventually(lambda: page.told["panels"]["mixer"]["channels"][0]["id"] == "backing")
        page.send("attach", "silence.wav", "duet.mid", until=lambda told: told["notice"])
        assert "silence.wav" in page.told["notice"][1]
        eventually(lambda: page.told["piece"]["accompaniment"] == "synthesised")


def test_the_command_starts_a_library_hears_a_sound_card_and_keeps_the_take_at_ctrl_c(tmp_path):
    take = perform(load_score(RECORDINGS / "minuet.musicxml"), 150).excerpt(0, 9).save(tmp_path / "take.wav")
    with SoundCard() as card:
        env = card.env | {"XDG_DATA_HOME": str(tmp_path), "BROWSER": f"sh -c 'echo %s > {tmp_path}/opened'"}
        with Running(tmp_path, "app", "--web-host", "127.0.0.1:0", env=env) as command:
            url = eventually(
                lambda: "".join(path.read_text().strip() for path in tmp_path.glob("opened")), 300
            )
            with Client(url) as page:
                assert len(page.told["library"]) == 3
                page.send("inputs", until=lambda told: "audio:pulse" in told["inputs"])
                page.send("choose", {"input": "audio:pulse", "output": "computer"})
                page.send("open", "minuet.musicxml", until=lambda told: told.get("state") == "waiting")
                card.play(take)
                eventually(lambda: page.told["quarter"] >= 8)
            assert command.end() == 0
    library = Library(tmp_path / "follower" / "library")
    minuet = library.piece("minuet.musicxml")
    assert (len(minuet.takes()), library.settings_of(minuet).place) == (1, "3")


def test_a_keyboard_take_is_kept_with_its_first_note(tmp_path):
    played = perform(MELODY).excerpt(0, 4)
    source = TappedSource(KeysSource(played.save(tmp_path / "keys.mid")))
    for events in source.frames(stage_for(MELODY)):
        if not source.take and any(event.type == "position" for event in events):
            source.begin(tmp_path / f"kept{source.suffix}", run_up=True)
    assert [key.pitch for key in open_whole(source.end()).keys] == [note.pitch for note in played.notes]


def test_a_pdf_alone_gets_its_score_from_a_run_through(tmp_path):
    save_pdf(tmp_path / "tune.pdf", 2)
    with app(tmp_path) as url, Client(url) as page:
        page.send("open", "tune.pdf", until=lambda told: told["runThrough"])
        page.connect_audio()
        page.send("run-through", ["record", 0], until=lambda told: told["recording"] is not None)
        page.play(perform(MELODY, 170, sample_rate=RATE).excerpt(0, 16).samples)
        page.send("run-through", ["teach", 3.0, 1, 0], until=lambda told: told["runThrough"]["taught"])
        page.send("run-through", ["finish"], until=lambda told: not told["runThrough"])
        eventually(lambda: page.told.get("taught") == [[3.0, 1, 0]])
        assert json.loads(fetch(url, "score")[2])["isTranscribed"]
        assert [piece["name"] for piece in page.told["library"]] == ["tune.pdf"]


def test_over_https_it_has_the_guards_and_keeps_its_certificate(folder, tmp_path_factory):
    file = tmp_path_factory.mktemp("data") / "certificate.pem"
    made, kept = (certificate_at(file, ["127.0.0.1"]) for _ in range(2))
    assert (made.is_new, kept.is_new, kept.fingerprint) == (True, False, made.fingerprint)
    assert sys.platform == "win32" or file.stat().st_mode & 0o077 == 0
    address = secured(listen_at("127.0.0.1:0"), kept.context)
    with closing(address), app_served(Library(folder), address):
        url = urlsplit(address.urls[0])

        def status(path, **headers):
            trusting = ssl.create_default_context(cafile=file)
            with closing(http.client.HTTPSConnection(url.hostname, url.port, context=trusting)) as connection:
                connection.request("GET", path, headers=headers)
                return connection.getresponse().status

        assert url.scheme == "https" and status(url.path) == fetch(address.local_url)[0] == 200
        assert status(url.path + "audio", Origin=f"https://{url.netloc}", **UPGRADE) == 101
        assert status(url.path + "audio", Origin=f"http://{url.netloc}", **UPGRADE) == 403
        assert status("/audio", **UPGRADE) == fetch(address.local_url, "/")[0] == 403
