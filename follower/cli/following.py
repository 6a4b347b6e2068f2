"""What `listen`, `replay` and `demo` all do: run a session on one piece, as the flags ask."""

from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from follower.cli.console import hush_drivers, say
from follower.cli.keys import Keys
from follower.cli.run_flags import RunFlags
from follower.cli.screen import Screen
from follower.cli.terminal import take_controls
from follower.cues.sheet import CueSheet
from follower.score.model import Score
from follower.session.accompaniment_sinks import AccompanimentFiles, Inputs
from follower.session.outputs import Outputs
from follower.session.session import Session
from follower.session.sources import Source, TakeSource
from follower.session.take_sink import TakeSink

if TYPE_CHECKING:
    from follower.web.address import Address
    from follower.web.live import LivePage


def follow(
    score: Score,
    source: Source,
    run: RunFlags,
    options: dict[str, Any],
    *,
    inputs: Inputs = (),
    realtime: bool = False,
    aloud: bool = False,
    address: "Address | None" = None,
) -> None:
    """`inputs` may not be written over. `aloud` plays a take through the speakers, if there are any.

    `address` is where the page has been served so far.
    """
    live, playing = realtime or source.seconds is None, run.accompaniment
    inputs = (*inputs, score.path, run.cues, run.soundfont, run.pages, options["profile"], *playing.inputs)
    files = AccompanimentFiles(
        score, source, inputs, midi=playing.save_midi, mix=playing.mix, soundfont=run.soundfont
    )
    if run.soundfont and not (live or playing.mix):
        say("Nothing is heard of the soundfont in a fast run. Add --realtime, or --mix with `replay`.")
    if live or run.midi_out is not None:
        hush_drivers()
    session, sheet = Session(source), CueSheet(score, run.cues)
    with ExitStack() as stack:
        outputs = Outputs(stack, session, run)
        if live:
            _open_speakers(outputs, run, aloud, sheet)
        page = _open_page(stack, score, session, outputs, run, address) if run.serves_page else None
        stage = session.prepare(score, cues=sheet, **playing.keywords(outputs.latency), **options)
        outputs.cues.prepare(sheet, is_live=live)
        if live:
            outputs.cues.watch([sheet])
        if outputs.speakers and isinstance(source, TakeSource) and (outputs.browser or not page):
            session.sinks.append(TakeSink(source.take, outputs.speakers))
        if playing.mix or playing.save_midi:
            session.sinks.append(files)
        is_only_output = not session.sinks and not source.is_recorded
        screen = Screen(session, as_jsonl=run.jsonl, live=live, is_only_output=is_only_output)
        session.sinks.append(stack.enter_context(closing(screen)))
        session.load(stage)
        outputs.take_commands()
        if live:
            take_controls(stack, Keys(session.remote), session.remote, screen)
        if page and aloud and realtime:
            say("Open it and press Play.")
            page.wait_for_play(lambda: session.remote.ended)
        frames = session.start(realtime)
        if outputs.speakers:
            outputs.speakers.start()
        if source.seconds is None:
            say(f'Listening to "{source.name}". Ctrl-C ends it.')
        session.run(frames)
        outputs.report_losses()
    session.check_take()
    if playing.mix or playing.save_midi:
        files.save()


def _open_page(
    stack: ExitStack,
    score: Score,
    session: Session,
    outputs: Outputs,
    run: RunFlags,
    address: "Address | None",
) -> "LivePage":
    from follower.web.live import LivePage
    from follower.web.pages.document import Document

    take = session.source.take if isinstance(session.source, TakeSource) else None
    document = Document(run.pages) if run.pages else None
    page = LivePage(
        score,
        session.remote,
        host=address or run.web_host,
        take=take,
        document=document,
        speaker=outputs.browser,
    )
    session.sinks.append(stack.enter_context(page))
    if not address:
        say(page.invitation)
    return page


def _open_speakers(outputs: Outputs, run: RunFlags, aloud: bool, sheet: CueSheet) -> None:
    accompany = run.accompaniment.plays
    has_sound = run.soundfont is not None or run.accompaniment.backing is not None
    required = run.speakers is not None or has_sound or (accompany and not run.sends_messages)
    if accompany and run.midi_out is None and not required:
        say("The accompaniment goes to OSC alone. To hear it here as well, add --speakers.")
    if required or sheet.has_sound or (aloud and not run.serves_page):
        outputs.open_speakers(
            required=required or sheet.has_sound, or_browser=run.serves_page and run.speakers is None
        )
    if outputs.browser:
        say("There is no sound card, so the page plays the sound.")
