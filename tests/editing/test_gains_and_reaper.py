import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from aligning import call, play
from performing import MELODY, save_score
from pytest import approx

from follower.alignment.aligner import align
from follower.editing import levels, splicing
from follower.editing.edits import Edit, read_edits, write_edits
from follower.editing.reaper import write_project
from follower.ports.whole_takes import open_whole

TAKE = play(MELODY, 240)
RATE = TAKE.sample_rate
ONE, TWO = Path("one.wav"), Path('takes/it\'s "two".flac')


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    """The second take is the first, 5 dB quieter and later."""
    folder = tmp_path_factory.mktemp("studio")
    (folder / "takes").mkdir()
    sound = TAKE.samples * (0.9 / np.abs(TAKE.samples).max())
    soundfile.write(folder / ONE, sound, RATE, "PCM_24")
    soundfile.write(folder / TWO, np.r_[np.zeros(5000), sound * 10 ** (-5 / 20)], RATE, "PCM_24")
    save_score(MELODY, folder / "score.mid")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield {path: align(MELODY, open_whole(path)) for path in (ONE, TWO)}


def rendered(plan):
    splicing.render(plan, "out.wav")
    return soundfile.read("out.wav")[0]


@pytest.mark.parametrize(("gain", "match"), [(5.0, False), (None, True)])
def test_a_gain_mends_a_step_of_level(studio, gain, match):
    edits = [Edit(1, 2, ONE), Edit(3, 6, TWO), Edit(7, 8, ONE)]
    assert splicing.plan(edits, studio).has_level_steps
    edits[1] = replace(edits[1], gain=gain)
    plan = splicing.plan(edits, studio, match_levels=match)
    assert ([cut.gain for cut in plan.cuts], plan.warnings) == ([0, 5, 0], ())
    assert rendered(plan) == approx(soundfile.read(ONE)[0], abs=1e-5)


def test_levels_are_matched_outwards_from_a_gain_that_is_given():
    edits = [
        Edit(1, 1, Path(name), gain=gain)
        for name, gain in zip("abcab", (None, -2, None, None, None), strict=True)
    ]
    assert levels.matched(edits, [3, 4, -6.6, None]) == [1, -2, -6, 1, -2]


def test_a_gain_that_clips_is_warned_of_and_a_matched_one_is_kept_below(studio):
    assert "over full scale" in splicing.plan([Edit(1, 8, ONE, gain=3)], studio).warnings[0]
    plan = splicing.plan([Edit(1, 1, ONE, gain=3), Edit(2, 8, TWO)], studio, match_levels=True)
    assert plan.cuts[1].gain - plan.cuts[0].gain == approx(5) and "do not clip" in plan.warnings[0]
    assert 0.98 < np.abs(rendered(plan)).max() < 1


@pytest.mark.parametrize(
    "text",
    [
        "1-4 one, 5-8 one -2.5 dB",
        "from;to;take;Gain (dB)\n1;4;one;\n5;8;one;\u22122,5",
        "# follower edit list, version 1\nbars,take,gain\n1-4,one,as is\n5-8,one,-2.5 dB",
    ],
)
def test_a_gain_is_read_and_written(studio, text):
    Path("edits.csv").write_text(text, "utf-8")
    edits = read_edits("edits.csv", MELODY)
    assert [edit.gain for edit in edits] == [None, -2.5]
    write_edits("again.csv", edits)
    assert read_edits("again.csv", MELODY) == edits and "version 2" in Path("again.csv").read_text()


def project_of(path):
    """Its markers, and each item's fields."""
    markers, items = [], []
    for line in Path(path).read_text("utf-8").splitlines():
        lexer = shlex.shlex(line, posix=True)
        lexer.quotes, lexer.escape, lexer.commenters, lexer.whitespace_split = "\"'`", "", "", True
        word, *values = lexer
        if word == "MARKER":
            markers.append((values[2], float(values[1])))
        elif word == "<ITEM":
            items.append({})
        elif items:
            items[-1][word] = values
    return markers, items


def test_the_reaper_project_plays_what_is_rendered_from_the_original_takes(studio):
    plan = splicing.plan([Edit(1, 2, ONE), Edit(3, 8, TWO, gain=5)], studio)
    Path("project").mkdir()
    write_project(plan, "project/edit.rpp")
    markers, items = project_of("project/edit.rpp")
    assert [(item["<SOURCE"], item["FILE"]) for item in items] == [
        (["WAVE"], ["../one.wav"]),
        (["FLAC"], [f"../{TWO.as_posix()}"]),
    ]
    assert items[0]["FADEOUT"] == items[1]["FADEIN"] and items[1]["FADEIN"][:2] == ["0", "0.0200000000"]
    expected = rendered(plan)
    mixed = np.zeros_like(expected)
    for item in items:
        at, length, start = (round(float(item[name][0]) * RATE) for name in ("POSITION", "LENGTH", "SOFFS"))
        rise, fall = (max(round(float(item[name][1]) * RATE), 1e-9) for name in ("FADEIN", "FADEOUT"))
        middles = np.arange(length) + 0.5
        sound = soundfile.read(Path("project", item["FILE"][0]), length, start)[0] * float(item["VOLPAN"][0])
        mixed[at : at + length] += sound * np.minimum(np.minimum(middles / rise, middles[::-1] / fall), 1)
    assert mixed == approx(expected, abs=1e-5)
    wanted = [(f"bar {bar + 1}", 4 * bar) for bar in range(8)]
    wanted.insert(5, ("B", 16))
    assert markers == [(name, approx(TAKE.onset(quarter), abs=0.03)) for name, quarter in wanted]


def test_splice_says_how_to_mend_a_step_and_writes_a_project(studio, monkeypatch):
    monkeypatch.setattr("follower.cli.batch.aligned", lambda *_, **__: studio.values())  # to save time
    Path("edits.csv").write_text('bars,take\n1-4,one\n5-8,"takes/it\'s ""two"""')
    result = call("splice", "score.mid", "edits.csv", "-o", "alone.rpp")
    assert "5 dB quieter" in result.stderr and "--match-levels" in result.stderr
    result = call("splice", "score.mid", "edits.csv", "-o", "a.wav", "--reaper", "a.rpp", "--match-levels")
    assert result.stderr == "" and result.stdout.endswith(" +5.0 dB\n")
    gains = [float(item["VOLPAN"][0]) for name in ("alone.rpp", "a.rpp") for item in project_of(name)[1]]
    assert gains == approx([1, 1, 1, 10**0.25])


def test_align_makes_the_folders_of_a_pattern_but_not_of_a_slip(studio):
    assert call("align", "score.mid", ONE, "-o", "aligned/{take}/notes.csv", "-o", "all/").exit_code == 0
    assert Path("aligned/one/notes.csv").read_text() == Path("all/one.csv").read_text()
    assert "there is no folder" in call("align", "score.mid", ONE, "-o", "alinged/one.csv").stderr
