"""What is public is promised for good, so none of it may be there by accident."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import click
import pytest
from performing import MELODY, SCALE, perform, save_score

import follower
from follower.cli import COMMANDS, group
from follower.options import Options

DOCS = Path(__file__).parents[1] / "docs"
REFERENCE = (DOCS / "reference.md").read_text(encoding="utf-8")


def words_in_code(text):
    prose = re.sub(r"(?s)```.*?```", "", text)
    return {word for code in re.findall(r"`([^`]+)`", prose) for word in re.findall(r"[\w-]+", code)}


def names_within(thing):
    """Every name without an underscore that leads from here to something of ours."""
    if isinstance(thing, tuple | list):
        return set().union(*map(names_within, thing))
    if inspect.isroutine(thing):
        return set(inspect.signature(thing).parameters) - {"self"}
    if not type(thing).__module__.startswith("follower"):
        return set()
    names = {name for name in dir(thing) if not name.startswith("_")}
    return names | names_within([getattr(thing, name) for name in names])


def test_all_that_a_script_can_reach_is_in_the_reference(tmp_path):
    score = follower.load_score(save_score(MELODY, tmp_path / "score.mid"))
    take = perform(MELODY, bpm=200, sample_rate=16000, tone="sustained").save(tmp_path / "take.wav")
    things = [score, follower.Follower(score), follower.align(score, take, refine="voice")]
    names = names_within([*things, *(getattr(follower, name) for name in follower.__all__)])
    kinds = [getattr(follower.events, name) for name in follower.events.__all__]
    names |= {*dir(follower), *follower.events.__all__}
    names |= {field.name for kind in kinds for field in fields(kind)}
    assert {"quarter_of", "last_bar", "mean_pitch", "midi_in", "set_tempo"} < names
    known = words_in_code(REFERENCE)
    assert names - known == set()
    assert {field.name for field in fields(Options) if not {field.name, f"--{field.name}"} & known} == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_in_the_manual(name):
    command = group.get_command(click.Context(group), name)
    known = words_in_code("\n".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md")))
    flags = [option.opts for option in command.params if isinstance(option, click.Option)]
    assert [spellings for spellings in flags if not known & set(spellings)] == []


def test_importing_the_package_loads_nothing_heavy():
    program = "import follower, sys; print(*sorted({'numba', 'numpy', 'sounddevice'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "\n"


def test_a_score_tells_its_parts_notes_and_places(tmp_path):
    score = follower.load_score(save_score(MELODY, tmp_path / "tune.mid"))
    assert (score.name, score.parts, score.length) == ("tune.mid", ("Part 1",), 32)
    assert [(note.quarter, note.pitch) for note in score.notes[:2]] == [(0, 64), (1, 67)]
    assert (score.quarter_of("B"), score.quarter_of("2:3"), score.bar_and_beat(6)) == (16, 6, (2, 3))


def test_time_passes_at_the_keyboard_whether_or_not_the_events_are_read(tmp_path):
    engine = follower.Follower(save_score(SCALE, tmp_path / "scale.mid"), sample_rate=None)
    for pitch in (60, 62):
        engine.key(pitch, 80)
        engine.wait(0.6)
    assert (engine.time, engine.state) == (1.2, "following")
