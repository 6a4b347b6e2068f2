"""follower rehearse"""

import math
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from follower.cli import listen
from follower.cli.console import hush_drivers, say
from follower.cli.options import FILE
from follower.cli.run_flags import RunFlags

if TYPE_CHECKING:
    from follower.session.outputs import Outputs
    from follower.session.score_player import ScorePlayer
    from follower.session.session import Session

_OPTIONS = ("start", "tempo", "repeats")
_OUTPUTS = (
    "cues",
    "osc",
    "receivers",
    "osc_in",
    "midi_out",
    "midi_clock",
    "speakers",
    "web",
    "web_host",
    "jsonl",
)
_RING_SECONDS = 1.0  # after the last note or cue


@click.command(params=[flag for flag in listen.command.params if flag.name in (*_OPTIONS, *_OUTPUTS)])
@click.argument("score", type=FILE)
@click.option("--until", metavar="PLACE", help="Finish on reaching this bar, beat or mark.")
@click.option("--loop", is_flag=True, help="Play it again and again, while you change the cue sheet.")
@click.option("--soundfont", type=FILE, metavar="FILE", help="Play the score with FluidSynth and this sound.")
@click.option("--silent", is_flag=True, help="Do not sound the score itself.")
@click.option("--fast", is_flag=True, help="Do not wait: list the cues at once.")
def command(
    score: Path, until: str | None, loop: bool, soundfont: Path | None, silent: bool, fast: bool, **flags: Any
) -> None:
    """Play the score by itself, and fire its cues.

    It needs no player and no microphone, and sends the same events as `follower listen`.
    """
    options = {name: flags[name] for name in _OPTIONS}
    run = replace(
        RunFlags.take_from(listen.command.make_context("listen", []).params | flags), soundfont=soundfont
    )
    if fast and (loop or run.serves_page or run.midi_clock):
        raise click.UsageError("--loop, --web and --midi-clock need real time. Leave out --fast.")

    from follower.cli.keys import Keys
    from follower.cli.screen import Screen
    from follower.cli.terminal import take_controls
    from follower.cues.sheet import CueSheet
    from follower.ports.inputs import read_score
    from follower.score.places import find_place
    from follower.session.outputs import Outputs
    from follower.session.rehearsal import RehearsalSource
    from follower.session.score_player import ScorePlayer
    from follower.session.session import Session
    from follower.session.stage import Stage

    sheet = CueSheet(read_score(score), run.cues)
    end = math.inf if until is None else find_place(sheet.score, until)
    player = ScorePlayer(sheet.score, until=end, **options)
    if end <= player.first:
        raise click.UsageError("--until must come after --from.")
    if not fast or run.midi_out is not None:
        hush_drivers()
    session = Session(source := RehearsalSource())
    with ExitStack() as stack:
        outputs = Outputs(stack, session, run)
        required = sheet.has_sound or run.speakers is not None or soundfont is not None
        if not fast and (required or not silent):
            outputs.open_speakers(required=required)
        is_only_output = not session.sinks and not run.serves_page
        _add_score_sound(stack, session, player, None if silent else outputs, soundfont)
        outputs.cues.prepare(sheet, is_live=not fast)
        if run.serves_page:
            from follower.web.live import LivePage

            page = stack.enter_context(LivePage(sheet.score, session.remote, host=run.web_host))
            session.sinks.append(page)
            say(page.invitation)
        screen = Screen(session, as_jsonl=run.jsonl, live=not fast, is_only_output=is_only_output)
        session.sinks.append(stack.enter_context(closing(screen)))
        session.load(Stage(player, cues=sheet))
        outputs.take_commands()
        source.goes_on = _Ending(session, outputs, player, loops=loop).goes_on
        if not fast:
            outputs.cues.watch([sheet])
            take_controls(stack, Keys(session.remote), session.remote, screen)
            say(f"Playing {sheet.score.name}{' with no speakers' * (not outputs.speakers)}. Ctrl-C ends it.")
        if outputs.speakers:
            outputs.speakers.start()
        session.run(session.start(realtime=not fast))


def _add_score_sound(
    stack: ExitStack,
    session: "Session",
    player: "ScorePlayer",
    outputs: "Outputs | None",
    soundfont: Path | None,
) -> None:
    from follower.accompaniment.sound.instrument import instrument
    from follower.session.rehearsal import ScoreSound

    session.sinks.append(sound := ScoreSound(player))
    if outputs and (speakers := outputs.speakers):
        played_on = stack.enter_context(closing(instrument(player.score, speakers.sample_rate, soundfont)))
        sound.play_through(speakers, played_on)
        stack.callback(speakers.mixer.play, "score", None)


class _Ending:
    """The run lasts until the last delay, ramp and sound file are over. A loop does not wait for them."""

    def __init__(self, session: "Session", outputs: "Outputs", player: "ScorePlayer", *, loops: bool) -> None:
        self._session, self._sounds, self._player, self._loops = session, outputs.cues.sounds, player, loops
        self._busy_at = 0.0

    def goes_on(self) -> bool:
        stage, player = self._session.stage, self._player
        is_ringing = (stage.cues and stage.cues.is_counting) or (self._sounds and self._sounds.is_sounding)
        if player.state != "finished" or (is_ringing and not self._loops):
            self._busy_at = player.time
        elif player.time > self._busy_at + _RING_SECONDS:
            if not self._loops:
                return False
            stage.goto(player.first)
        return True
