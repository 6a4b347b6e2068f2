"""However a take was saved, the same sound comes out at the same time."""

import struct
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from needs import need
from performing import SCALE, perform, save_score

from follower.errors import TakeError
from follower.ports.audio.downmix import Downmix
from follower.ports.audio.takes import open_take

TAKE = perform(SCALE, bpm=300, tail=0.3)
SOUND, RATE = TAKE.samples, TAKE.sample_rate


def read(path, channel=None):
    take = open_take(path, channel)
    samples = np.concatenate(list(take.blocks()))
    return samples if take.sample_rate == RATE else soxr.resample(samples, take.sample_rate, RATE)


def assert_same_sound(samples, late=0.0):
    size = 2**19
    overlap = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(SOUND, size).conj())
    assert (overlap.argmax() + size // 2) % size - size // 2 == pytest.approx(late * RATE, abs=0.001 * RATE)
    assert overlap.max() / np.dot(SOUND, SOUND) == pytest.approx(1, abs=0.1)
    assert len(samples) / RATE == pytest.approx(TAKE.seconds + late, abs=0.12)


def convert(folder, name, *settings, before=()):
    source = folder / "source.wav"
    soundfile.write(source, np.c_[SOUND, SOUND], RATE)
    subprocess.run(
        [need("ffmpeg"), "-v", "error", *before, "-i", source, *settings, folder / name], check=True
    )
    return folder / name


@pytest.mark.parametrize(
    ("container", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 8000),
        ("WAV", "PCM_16", 44100),
        ("WAVEX", "PCM_24", 96000),
        ("WAV", "PCM_32", 192000),
        ("WAV", "FLOAT", 48000),
        ("WAV", "DOUBLE", 11025),
        ("RF64", "PCM_24", 48000),
        ("W64", "PCM_16", 48000),
        ("AIFF", "PCM_24", 88200),
        ("CAF", "ALAC_16", 48000),
        ("FLAC", "PCM_24", 22050),
        ("OGG", "VORBIS", 44100),
        ("OGG", "OPUS", 48000),
        ("MP3", "MPEG_LAYER_III", 44100),
    ],
)
def test_any_depth_and_rate_under_any_name(tmp_path, container, subtype, rate):
    path = tmp_path / "Prise nº 2 d'été.RAW"
    soundfile.write(path, soxr.resample(SOUND, RATE, rate), rate, subtype, format=container)
    assert_same_sound(read(path))


@pytest.mark.parametrize("name", ["take.mp3", "take.m4a", "take.opus", "take.webm", "take.mka"])
def test_the_encoders_delay_does_not_shift_the_sound(tmp_path, name):
    assert_same_sound(read(convert(tmp_path, name)))


@pytest.mark.parametrize(("name", "late"), [("film.mp4", 0), ("film.mov", 0), ("film.mp4", 0.5)])
def test_a_sound_track_keeps_the_time_of_its_picture(tmp_path, name, late):
    picture = ["-f", "lavfi", "-i", "color=size=32x32:duration=2", "-itsoffset", str(late)]
    assert_same_sound(read(convert(tmp_path, name, "-c:v", "mpeg4", before=picture)), late)


@pytest.mark.parametrize("stated", [0, 4000, 0xFFFFFFFF])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_wav_whose_header_was_never_finished_is_read_to_its_end(tmp_path, subtype, stated):
    path = tmp_path / "take.wav"
    soundfile.write(path, SOUND, RATE, subtype)
    whole, data = read(path), bytearray(path.read_bytes())
    struct.pack_into("<I", data, 4, min(stated + 36, 0xFFFFFFFF))
    struct.pack_into("<I", data, data.index(b"data") + 4, stated)
    path.write_bytes(data)
    np.testing.assert_array_equal(read(path), whole)


def test_an_unfinished_rf64_is_read_to_its_end(tmp_path):
    path = tmp_path / "take.wav"
    soundfile.write(path, SOUND, RATE, "PCM_24", format="RF64")
    whole, data = read(path), bytearray(path.read_bytes())
    struct.pack_into("<QQQ", data, data.index(b"ds64") + 8, 0, 0, 0)
    path.write_bytes(data)
    np.testing.assert_array_equal(read(path), whole)


def test_tags_after_the_samples_are_not_heard(tmp_path):
    path = tmp_path / "take.wav"
    soundfile.write(path, SOUND, RATE)
    path.write_bytes(path.read_bytes() + b"iXML" + struct.pack("<I", 4000) + b"x" * 4000)
    assert len(read(path)) == len(SOUND)


def test_a_title_in_latin_1_does_not_keep_a_take_from_being_read(tmp_path):
    path = convert(tmp_path, "take.m4a", "-metadata", "title=Xtude")
    path.write_bytes(path.read_bytes().replace(b"Xtude", "Étude".encode("latin-1")))
    assert_same_sound(read(path))


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 1, -1, 0, 1, 0, 0)])
def test_silent_and_reversed_channels_take_nothing_away(tmp_path, gains):
    soundfile.write(tmp_path / "take.wav", np.outer(SOUND, gains), RATE, "FLOAT")
    np.testing.assert_allclose(read(tmp_path / "take.wav")[1:], SOUND[1:], atol=1e-6)


def test_opposite_phase_is_noticed_through_hiss_and_dc(tmp_path):
    hiss = np.random.default_rng(0).normal(0.2, 5e-4, (len(SOUND), 2))
    soundfile.write(tmp_path / "take.wav", np.outer(SOUND, (1, -1)) + hiss, RATE)
    samples = read(tmp_path / "take.wav")
    assert np.dot(samples, SOUND) / np.dot(SOUND, SOUND) == pytest.approx(1, abs=0.02)


def test_two_players_on_two_channels_are_both_heard_and_either_can_be_chosen(tmp_path):
    other = SOUND[::-1]
    soundfile.write(tmp_path / "take.wav", np.c_[SOUND, other], RATE, "FLOAT")
    np.testing.assert_allclose(read(tmp_path / "take.wav")[100:], (SOUND + other)[100:] / 2, atol=1e-6)
    np.testing.assert_array_equal(read(tmp_path / "take.wav", channel=2), other)
    with pytest.raises(TakeError, match=r"no channel 3\. Choose one from 1 to 2"):
        open_take(tmp_path / "take.wav", 3)


@given(st.lists(st.integers(0, 3000), max_size=5))
def test_the_mix_does_not_depend_on_later_samples_or_on_block_sizes(cuts):
    block = np.random.default_rng(0).normal(size=(3000, 3)).astype(np.float32)
    block[1000:, 1] = -3 * block[1000:, 0]
    downmix = Downmix(3)
    pieces = [downmix(piece) for piece in np.split(block, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces), Downmix(3)(block))


def test_what_is_no_take_is_named_for_what_it_is(tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "words.wav").write_text("not a sound " * 50)
    (tmp_path / "score.xml").write_text("<?xml version='1.0'?><score-partwise/>")
    (tmp_path / "folder").mkdir()
    save_score(SCALE, tmp_path / "score.mid")
    soundfile.write(tmp_path / "slow.wav", SOUND, 100)
    soundfile.write(tmp_path / "header.wav", SOUND[:0], RATE)
    for name, words in {
        "missing.wav": "There is no take",
        "empty.wav": "is empty",
        "words.wav": "holds no sound",
        "header.wav": "holds no sound",
        "score.xml": "is a score, not a recording",
        "score.mid": "is a MIDI file",
        "folder": "is not a file",
        "slow.wav": "sample rate of 100 Hz",
    }.items():
        with pytest.raises(TakeError, match=words):
            open_take(tmp_path / name)


def test_a_playlist_does_not_open_the_files_it_names(tmp_path):
    TAKE.save(tmp_path / "other.wav")
    (tmp_path / "take.mp3").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(TakeError, match="holds no sound"):
        open_take(tmp_path / "take.mp3")


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "mp3"])
@given(
    changes=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), max_size=4), kept=st.floats(0, 1)
)
def test_a_damaged_take_gives_samples_or_our_own_error(tmp_path, suffix, changes, kept):
    path = tmp_path / f"take.{suffix}"
    soundfile.write(path, SOUND[24000:30000], RATE)
    data = bytearray(path.read_bytes())
    for index, value in changes:
        data[index] = value
    path.write_bytes(data[: round(len(data) * kept**0.2)])
    try:
        assert all(block.ndim == 1 and block.dtype == np.float32 for block in open_take(path).blocks())
    except TakeError as error:
        assert str(path) in str(error)
