from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from follower.errors import FollowerError
from follower.support import tables
from follower.support.text import for_spreadsheet, printable

CLEAN = "seconds,name\n1.5,café\n1234.25,b\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "classic Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "German Excel": "sep=;\nSeconds;Name\n1,5;café\n1.234,25;b\n".encode(),
    "quoted commas": 'seconds,name\n"1,5","café"\n"1234,25",b'.encode(),
    "title and empty rows": "My seconds, 1\n,\n TIME , Name ,\n\n1.5, café ,\n# x\n,\n1234.25,b\n".encode(),
    "other columns": "x|name|seconds\n1|café|1.5\n2|b|1,234.25\n".encode(),
    "spaces": "seconds   name\n1.5       café\n1234.25   b\n".encode(),
    "no header": "1,5;café\n1234,25;b\n".encode(),
    "pasted from a terminal": CLEAN.replace("café", "\x1b[32mcafé\x1b[0m").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(data, **settings):
        (tmp_path / "t.csv").write_bytes(data)
        columns = {"seconds": ("time",), "name": ()}
        rows = tables.read_table(tmp_path / "t.csv", columns, required=["seconds"], **settings)
        return [(row.number("seconds"), row["name"]) for row in rows]

    return read


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_a_table_is_the_same_however_it_was_saved(read, data):
    assert read(data, headerless=["seconds", "name"]) == [(1.5, "café"), (1234.25, "b")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"title\n\nseconds\n1\nsoon\n", 'line 5: seconds should be a number such as 1.5, not "soon"'),
        (b"seconds\nnan\n", "line 2: seconds should be a number"),
        (b"seconds;name\n1,5;a\n1.234;b\n", "line 3.*thousands or a decimal"),
        (b'seconds,name\n1,"open\n2,b\n', "line 2.*quotation mark"),
        ("seconds,name\n1,Привет\n".encode("cp1251"), "line 2.*UTF-8"),
        (b"seconds,name\n1,5,2\n", "line 2.*both cells and decimals"),
        (b"seconds\n#N/A\n", 'line 2.*not "#N/A"'),
        ("seconds,name\n1,éèà\n2,".encode() + b"\xe9", "line 3.*UTF-8"),
        (b"seconds,time\n1,2\n", "two columns"),
        (b"a,b\n1,2\n", 'no header row with "seconds"'),
        (b"PK\x03\x04", "workbook"),
        (b"\n", "empty"),
        (b"seconds\n" + b"1\n" * tables.MOST_ROWS, "the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_table_is_refused_with_the_cause(read, data, message):
    with pytest.raises(FollowerError, match=message):
        read(data)


def test_a_lone_column_may_have_decimal_commas(read):
    assert read(b"seconds\n1,5\n") == [(1.5, "")]


@settings(max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(SAVED.values())), st.integers(0, 60), st.integers(0, 5), st.binary(max_size=6))
def test_a_damaged_table_is_read_or_refused(read, data, at, dropped, added):
    with suppress(FollowerError):
        assert all(
            abs(seconds) < float("inf") for seconds, _ in read(data[:at] + added + data[at + dropped :])
        )


def test_text_stays_text():
    assert printable("a\x1b]0;x\x07\nb\x9b") == "a]0;x b"
    assert printable("\x1b[1;32mgreen\x1b[0m") == "green"
    assert [for_spreadsheet(cell) for cell in ("=1+1", "\t@x", "-2+3", "-2", "B")] == [
        "'=1+1",
        "' @x",
        "'-2+3",
        "-2",
        "B",
    ]
