"""What `--pages` reads, and the turns that it keeps."""

import io
import json
import os
import random
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from browsing import save_pdf
from performing import MELODY, SCALE
from PIL import ExifTags, Image

from follower.errors import FollowerError
from follower.web.pages import __main__ as reader
from follower.web.pages.document import Document
from follower.web.pages.turns import Teaching, Turn, TurnsFile

FUZZED = int(os.environ.get("FUZZED", 150))  # files of each format
TUNE, OTHER = replace(MELODY, path=Path("tune.mid")), replace(SCALE, path=Path("scale.mid"))


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    return Document(save_pdf(tmp_path_factory.mktemp("pdf") / "tune.pdf", 3))


@pytest.fixture
def file(document):
    document.beside("turns.json").unlink(missing_ok=True)
    return TurnsFile(document)


def test_photographs_are_upright_on_white_and_in_the_order_of_their_numbers(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.new("RGB", (40, 20), "red").save(tmp_path / "IMG_10.JPG", exif=exif)
    Image.new("RGBA", (20, 30)).save(tmp_path / "img_2.png")
    (tmp_path / "._IMG_10.JPG").write_text("what macOS leaves on a memory stick")
    photographs = Document(tmp_path)
    assert photographs.shapes == [1.5, 2]
    first, second = (Image.open(io.BytesIO(photographs.picture(page))) for page in (0, 1))
    assert first.getpixel((0, 0)) == (255, 255, 255) and second.size == (20, 40)
    assert photographs.beside("turns.json") == tmp_path.with_name(f"{tmp_path.name}.turns.json")


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("a.pdf", "b.pdf", "b.pdf cannot be read: no such file"),
        ("a.pdf", "a.pdf", "a.pdf is not a PDF, or is damaged"),
        ("a.jpg", ".", "a.jpg is not a picture, or is damaged"),
        ("a.heic", ".", "Export them as JPEG"),
        ("a.pdf", ".", "has no JPEG, PNG, TIFF or WebP pictures"),
    ],
)
def test_what_has_no_pages_is_refused(tmp_path, name, given, message):
    (tmp_path / name).write_bytes(b"%PDF-1.7 cut short")
    with pytest.raises(FollowerError, match=message):
        Document(tmp_path / given)


def test_a_reader_that_hangs_is_ended(document, monkeypatch):
    monkeypatch.setattr("follower.web.pages.document.SECONDS", 0.001)
    with pytest.raises(
        FollowerError, match=r"Page 2 of tune\.pdf cannot be shown: its reader crashed or hung"
    ):
        document.picture(1)


def test_turns_of_version_1_open(file):
    shutil.copy(Path(__file__).with_name("turns-1.json"), file.path)
    assert file.load(TUNE) == (Turn(12, 1, 0), Turn(20.5, 2, 0.4))


def test_each_score_keeps_its_turns_also_when_it_is_renamed_or_changed(file, caplog):
    file.save(TUNE, (Turn(8, 1, 0),))
    assert file.load(OTHER) == ()
    file.save(OTHER, (Turn(4, 2, 0.5),))
    assert file.load(TUNE) == file.load(replace(TUNE, path=Path("renamed.mid"))) == (Turn(8, 1, 0),)
    assert not caplog.text
    assert file.load(replace(TUNE, path=OTHER.path)) == (Turn(4, 2, 0.5),)
    assert "scale.mid has changed in length" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Update it"),
        ('"page": 2', '"page": 4', "turns to page 4, which tune.pdf does not have"),
        ('"page": 2', '"page": 0', "is damaged"),
        ('"top": 0', '"top": NaN', "is damaged"),
        ('"turns"', '"tunes"', "is damaged"),
        ("]", "", "is damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_not_written_over(file, old, new, message):
    file.save(TUNE, (Turn(8, 1, 0),))
    file.path.write_text(text := json.dumps(json.loads(file.path.read_text())).replace(old, new))
    with pytest.raises(FollowerError, match=message):
        file.save(TUNE, ())
    assert file.path.read_text() == text


@pytest.mark.parametrize(
    ("commands", "turns"),
    [
        ([["teach", 33, 1, 0]], [(33, 1, 0)]),  # a correction
        ([["teach", 27, 1, 0.1]], [(27, 1, 0.1), (30, 1, 0)]),
        ([["teach", 50, 1, 0]], [(30, 1, 0)]),  # that page is open already
        (
            [["teach", 50, 1, 0.5], ["teach", 70, 1, 0.5]],
            [(30, 1, 0), (50, 1, 0.5), (70, 1, 0.5)],
        ),  # a repeat
        ([["teach", 50, 2, 0], ["amend", 50, 1, 0]], [(30, 1, 0)]),  # on, and back at once
        ([["move", 30, 29]], [(29, 1, 0)]),
        ([["remove", 30]], []),
        ([["forget"], ["undo"], ["undo"]], [(30, 1, 0)]),
        ([["teach", 5, 3, 0], ["teach", -1, 2, 0], ["teach", "5", 2, 0], ["move", 30, None]], [(30, 1, 0)]),
    ],
)
def test_teaching_adds_and_corrects(commands, turns):
    teaching = Teaching(3, (Turn(30, 1, 0),))
    for command in commands:
        teaching.obey(command)
    assert list(teaching.turns) == turns


def test_turns_are_kept_for_a_score_that_is_made_later(file, caplog):
    file.save_ahead("tune.mid", (Turn(8, 1, 0),))
    assert (file.load(TUNE), file.load(OTHER), caplog.text) == ((Turn(8, 1, 0),), (), "")


def sample_of(suffix, folder):
    if suffix == "pdf":
        return save_pdf(folder / "sample.pdf", 2).read_bytes()
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.linear_gradient("L").resize((24, 32)).convert("RGB").save(
        path := folder / f"sample.{suffix}", exif=exif
    )
    return path.read_bytes()


@pytest.mark.filterwarnings("ignore::UserWarning")  # Pillow's, of what it skips
@pytest.mark.parametrize("suffix", ["pdf", "jpg", "png", "tif", "webp"])
def test_a_damaged_file_gives_a_page_or_a_sentence(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(reader, "_LONG_SIDE", 60)
    monkeypatch.setattr(reader, "MOST_PIXELS", 100_000)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", None)
    whole, chance, outcomes = sample_of(suffix, tmp_path), random.Random(suffix), set()
    numbers = [found.span() for found in re.finditer(rb"\d+", whole)]
    for _ in range(FUZZED):
        data = bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            start = chance.randrange(len(data) + 1)
            start, end = chance.choice(
                [(start, start + 1), (start, start + 4), (start, len(data)), *numbers[:1]]
            )
            start, end = chance.choice(numbers) if suffix == "pdf" and chance.random() < 0.5 else (start, end)
            data[start:end] = chance.choice(
                [b"", b"0", b"-1", b"9" * 12, bytes(4), chance.randbytes(end - start)]
            )
        (path := tmp_path / f"damaged.{suffix}").write_bytes(data)
        try:
            shapes = json.loads(reader._answer([path], suffix == "pdf", None))
            assert shapes and all(0.01 <= shape <= 100 for shape in shapes)
            Image.open(io.BytesIO(reader._answer([path], suffix == "pdf", len(shapes) - 1))).load()
            outcomes.add("a page")
        except FollowerError as error:
            assert str(error).startswith(path.name)
            outcomes.add("a sentence")
    assert outcomes == {"a page", "a sentence"}
