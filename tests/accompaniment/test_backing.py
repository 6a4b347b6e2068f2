import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from pytest import approx

from follower.accompaniment.backing import Backing, RecordedChord
from follower.accompaniment.controls import Settings
from follower.accompaniment.sound.playback import Playback
from follower.accompaniment.sound.stretcher import Stretcher
from follower.engine import Engine
from follower.errors import FollowerError
from follower.events import Play
from follower.score.model import Repeat, Span
from follower.score.solo import find_solo
from follower.session.backing import load_backing
from follower.session.stage import Stage
from tests.performing import _TUNE, DUET, perform, score_of
from tests.staging import frames_at_keys, left_sounding, only

RATE = 16000
BASS = "A3 C4 E4 B3 D4 F4 C4 G4 D4 A3 E4 G3 B3 F4 C4 E4"
SCORE = score_of(" ".join(_TUNE.split("|")[:4]), BASS)
NOTES = [note for note in SCORE.notes if note.part == 2]


def hertz_of(pitch):
    return 440 * 2 ** ((pitch - 69) / 12)


def recorded(seconds=0.5, decay=0.0, notes=NOTES):
    """A tone for each note, on the left only, whose attacks are known exactly."""
    times = np.arange(round(seconds * RATE)) / RATE
    shape = np.exp(-decay * times) * np.minimum(np.minimum(times, times[::-1]) / 0.003, 1)
    tones = [np.sin(2 * np.pi * hertz_of(note.pitch) * times) * shape for note in notes]
    samples = (np.outer(np.r_[np.zeros(RATE), *tones, np.zeros(RATE)], [0.3, 0]) * 32767).astype(np.int16)
    starts = 1 + seconds * np.arange(len(notes))
    chords = (
        RecordedChord(n.quarter, at, at + seconds, at + seconds) for n, at in zip(notes, starts, strict=True)
    )
    return Backing(samples, RATE, tuple(chords), 0.0, is_stereo=True)


def played(take, backing, score=SCORE, orders=(), **options):
    """The events, the sound, and the seconds of the recording at which each chord was taken up."""
    settings = Settings.take_from(options | {"backing": "backing.wav"})
    options = {name: value for name, value in options.items() if name not in vars(settings)}
    stage = Stage(
        Engine(score, sample_rate=None, solo=1, **options), accompany=True, settings=settings, backing=backing
    )
    events, sounds = [], []
    for frame in frames_at_keys(stage, take, orders):
        events += frame
        sounds += stage.accompanist.sounds
    assert not left_sounding(events + stage.close())
    sound = Playback(Stretcher(backing, RATE), RATE, sounds).render(round(take.seconds * RATE))
    return only(Play, events), sound, [playhead.start for playhead in sounds if playhead.start]


def between(sound, start, end):
    return sound[round(start * RATE) : round(end * RATE), 0]


def hertz(sound):
    return np.abs(np.fft.rfft(sound * np.hanning(len(sound)), 4 * RATE)).argmax() / 4


def solo(score=SCORE, **keywords):
    return perform(score, parts=(1,), **keywords)


@pytest.mark.parametrize("bpm", [70, 150])
def test_it_keeps_its_pitch_its_sides_and_its_attacks_at_another_tempo(bpm):
    plays, sound, _ = played(solo(bpm=bpm), recorded(decay=12))
    assert [play.pitch for play in plays] == [note.pitch for note in NOTES]
    assert np.abs(sound[:, 1]).max() < 1e-4
    for play in plays[4:]:
        assert hertz(between(sound, play.time + 0.03, play.time + 0.2)) == approx(
            hertz_of(play.pitch), abs=1.5
        )
        around = np.abs(between(sound, play.time - 0.05, play.time + 0.1))
        early, full = (np.argmax(around > share * around.max()) / RATE - 0.05 for share in (0.15, 0.8))
        assert 0 < early < full < min(early + 0.012, 0.035)


def test_it_is_transposed_and_retuned_from_its_own_pitch_to_the_players():
    higher = replace(SCORE, notes=tuple(replace(note, pitch=note.pitch + 2) for note in SCORE.notes))
    plays, sound, _ = played(solo(higher), replace(recorded(), semitones=0.2), transpose=2, tuning=430)
    expected = hertz_of(NOTES[8].pitch + 2 - 0.2) * 430 / 440
    assert plays[8].pitch == NOTES[8].pitch + 2
    assert hertz(between(sound, plays[8].time + 0.05, plays[8].time + 0.5)) == approx(expected, abs=1)


def test_it_holds_a_chord_evenly_while_the_player_does():
    take = solo().paused(8, 2)
    take = replace(take, notes=tuple(replace(n, end=n.end + 2 * (n.quarter == 6)) for n in take.notes))
    _, sound, _ = played(take, recorded(), replace(SCORE, fermatas=(Span(6, 8),)))
    held = between(sound, take.onset(8) - 2, take.onset(8) - 0.2)
    levels = 20 * np.log10(held.reshape(-1, 400).std(axis=1))
    assert hertz(held) == approx(hertz_of(NOTES[7].pitch), abs=1)
    assert np.abs(np.diff(levels)).max() < 0.5 and levels[-1] > levels[0] - 4


def test_it_fades_when_the_player_stops_and_goes_back_with_them_without_a_click():
    take = solo().jumped(12, 1, gap=3)
    _, sound, starts = played(take, recorded())
    assert np.abs(between(sound, take.onset(1, 1) - 1.5, take.onset(1, 1))).max() < 1e-3
    assert starts[-12:] == approx(1 + 0.5 * np.arange(4, 16))
    assert np.abs(np.diff(sound[:, 0])).max() < 0.3 * 1.5 * 2 * np.pi * hertz_of(67) / RATE


@pytest.mark.parametrize("is_recorded_twice", [True, False])
def test_a_repeat_is_played_from_the_recordings_own_second_time_if_it_has_one(is_recorded_twice):
    backing = recorded(notes=NOTES[:8] * is_recorded_twice + NOTES)
    _, _, starts = played(solo().jumped(8, 0), backing, replace(SCORE, repeats=(Repeat(0, 8),)))
    assert starts == approx(1 + 0.5 * (np.arange(24) if is_recorded_twice else np.r_[:8, :16]))


def test_an_introduction_has_the_recordings_tempo_and_the_volume_applies():
    score = score_of("r:12 C5 D5 E5 F5", BASS)
    plays, sound, _ = played(solo(score), recorded(), score, [(0, "start")], volume="backing=0.5")
    assert np.diff([play.time for play in plays[:8]]) == approx(0.5, abs=0.011)
    assert np.abs(between(sound, 1.1, 1.4)).max() == approx(0.15, rel=0.05)


def test_a_recording_is_aligned_once_and_its_tuning_note_and_count_in_are_skipped(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    take, times = perform(DUET, parts=(2,), bpm=130, cents=25, sample_rate=RATE), np.arange(2 * RATE) / RATE
    counted = np.random.default_rng(0).normal(0, 0.2, len(times)) * np.exp(-80 * (times % 0.5))
    soundfile.write(
        tmp_path / "a.wav", np.r_[0.2 * np.sin(2 * np.pi * 446 * times), counted, take.samples], RATE
    )
    backing = load_backing(tmp_path / "a.wav", DUET, find_solo(DUET, 1))
    assert [chord.quarter for chord in backing.chords] == [quarter for _, quarter in take.onsets]
    assert [chord.start - 4 for chord in backing.chords] == approx(
        [time for time, _ in take.onsets], abs=0.03
    )
    assert backing.semitones == approx(0.25, abs=0.07)

    (kept,) = tmp_path.glob("follower/backings/*.json")
    kept.write_text(json.dumps(json.loads(kept.read_text()) | {"semitones": 1.5}))
    assert load_backing(tmp_path / "a.wav", DUET, find_solo(DUET, 1)).semitones == 1.5
    kept.write_text('{"format": "follower-backing", "version": 1, "chords": [[1]]}')
    assert load_backing(tmp_path / "a.wav", DUET, find_solo(DUET, 1)).chords == backing.chords


def test_what_cannot_be_a_backing_is_refused(tmp_path, monkeypatch):
    take = solo(sample_rate=RATE)
    with pytest.raises(FollowerError, match="is a MIDI file"):
        load_backing(take.save(tmp_path / "a.mid"), DUET, find_solo(DUET, 1))
    with pytest.raises(FollowerError, match="no other parts"):
        load_backing(take.save(tmp_path / "a.wav"), DUET, find_solo(DUET))
    monkeypatch.setattr("follower.session.backing.MOST_MINUTES", 0.1)
    with pytest.raises(FollowerError, match="the limit for a backing"):
        load_backing(tmp_path / "a.wav", DUET, find_solo(DUET, 1))
    with pytest.raises(FollowerError, match="cannot be set apart"):
        played(take, recorded(), mute=2)
