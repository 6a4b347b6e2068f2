"""What `listen`, `replay` and `demo` all do: connect a session to its outputs, and run it."""

import gc
import signal
import sys
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from follower.accompaniment.sound.instrument import Instrument, instrument
from follower.cli import keys
from follower.cli.console import hush_drivers, say
from follower.cli.outputs import Outputs
from follower.cli.screen import Screen
from follower.cues.messages import MIDI
from follower.errors import DeviceError, TakeError
from follower.events import Event, Play, Release
from follower.ports import accompaniment
from follower.ports.audio.speakers import Speakers
from follower.ports.osc import OscIn, OscOut
from follower.ports.remote import Remote
from follower.score.model import Score
from follower.session.session import Output, Session
from follower.session.sources import Feed, MicrophoneFeed, TakeFeed
from follower.session.stage import MOST_LEAD
from follower.support.files import check_writable, written

if TYPE_CHECKING:
    from follower.web.address import Address
    from follower.web.live import LivePage

Inputs = tuple[Path | None, ...]

# Python's own 5 ms is as long as a whole block of the sound card.
_SWITCH_SECONDS = 0.001


def follow(
    score: Score,
    feed: Feed,
    outputs: Outputs,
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
    live = realtime or feed.seconds is None
    inputs = (*inputs, score.path, outputs.cues, outputs.soundfont, outputs.pages, options["profile"])
    _check_files(score, feed, outputs, inputs)
    if outputs.soundfont and not (live or outputs.mix):
        say("Nothing is heard of the soundfont in a fast run. Add --realtime, or --mix with `replay`.")
    if live or outputs.midi_out is not None:
        hush_drivers()
    if live:
        sys.setswitchinterval(_SWITCH_SECONDS)
    notes: list[Play | Release] = []
    with ExitStack() as stack:
        speakers = _open_speakers(stack, outputs, aloud) if live else None
        lead = _lead_seconds(outputs, feed, speakers)
        remote = Remote(score)
        page = _open_page(stack, score, feed, remote, outputs, address) if outputs.serves_page else None
        session = Session(
            score, feed, remote, cues=outputs.cues, accompany=outputs.accompany, lead=lead, **options
        )

        # The most urgent first.
        sinks: list[Output] = [stack.enter_context(closing(OscOut(address))).send for address in outputs.osc]
        if outputs.midi_out is not None:
            sinks.append(_to_midi(stack, session, outputs.midi_out, outputs.midi_clock))
        _warn_of_unsent_cues(session, outputs, live)
        if speakers:
            sinks.append(_to_speakers(stack, session, outputs, speakers))
        if page:
            sinks.append(partial(_to_page, page, session))
        if outputs.mix or outputs.save_midi:
            sinks.append(lambda events: notes.extend(e for e in events if isinstance(e, Play | Release)))
        osc_in = outputs.osc_in and stack.enter_context(closing(OscIn(outputs.osc_in, remote)))

        is_only_output = not sinks and not feed.is_recorded
        screen = Screen(session, as_jsonl=outputs.jsonl, live=live, is_only_output=is_only_output)
        stack.callback(screen.close)
        if live:
            _take_controls(stack, remote, screen)
        if page and aloud and realtime:
            say("Open it and press Play.")
            page.wait_for_play(lambda: remote.ended)
        if speakers:
            speakers.start()
        frames = session.start(realtime)
        if feed.seconds is None:
            say(f'Listening to "{feed.name}". Ctrl-C ends it.')
        session.run(frames, [*sinks, screen.send])
        _report_losses(feed, osc_in or None)
    session.check_take()
    _save(session, outputs, notes, lead, inputs)


def _check_files(score: Score, feed: Feed, outputs: Outputs, inputs: Inputs) -> None:
    for path in filter(None, (outputs.mix, outputs.save_midi)):
        check_writable(path, inputs)
    if outputs.mix:
        accompaniment.check_mix_name(outputs.mix)
        if not isinstance(feed, TakeFeed):
            raise TakeError(f"{feed.name} is a MIDI file and has no sound to mix. Use --save-midi instead.")
        if outputs.soundfont:  # now, and not when the whole take has been followed
            instrument(score, feed.take.sample_rate, outputs.soundfont).close()


def _warn_of_unsent_cues(session: Session, outputs: Outputs, live: bool) -> None:
    """A fast replay that sends nothing at all is a dry run, and needs no warning."""
    if live or outputs.osc or outputs.midi_out is not None:
        addresses = {cue.address for cue in session.stage.written_cues}
        if MIDI in addresses and outputs.midi_out is None:
            say("The MIDI cues go to no instrument. To send them, add --midi-out.")
        if addresses - {MIDI, ""} and not outputs.osc:
            say("The OSC cues are only printed. To send them, add --osc.")


def _open_page(
    stack: ExitStack, score: Score, feed: Feed, remote: Remote, outputs: Outputs, address: "Address | None"
) -> "LivePage":
    from follower.web.live import LivePage
    from follower.web.pages.document import Document

    take = feed.take if isinstance(feed, TakeFeed) else None
    document = Document(outputs.pages) if outputs.pages else None
    page = stack.enter_context(
        LivePage(score, remote, host=address or outputs.web_host, take=take, document=document)
    )
    if not address:
        say(page.invitation)
    return page


def _open_speakers(stack: ExitStack, outputs: Outputs, aloud: bool) -> Speakers | None:
    asked = outputs.speakers is not None or outputs.soundfont is not None
    elsewhere = bool(outputs.osc) or outputs.midi_out is not None
    needed = asked or (outputs.accompany and not elsewhere)
    if outputs.accompany and outputs.midi_out is None and not needed:
        say("The accompaniment goes to OSC alone. To hear it here as well, add --speakers.")
    if not needed and (not aloud or outputs.serves_page):
        return None
    try:
        return stack.enter_context(closing(Speakers(outputs.speakers)))
    except DeviceError:
        if needed:
            raise
        return None


def _lead_seconds(outputs: Outputs, feed: Feed, speakers: Speakers | None) -> float:
    if outputs.lead is not None:
        return outputs.lead / 1000
    if speakers is None:
        return 0.0
    heard = feed.microphone.latency if isinstance(feed, MicrophoneFeed) else 0.0
    return min(speakers.latency + heard, MOST_LEAD)


def _to_page(page: "LivePage", session: Session, events: list[Event]) -> None:
    cue = session.stage.next_cue
    page.send(events, session.engine, (cue.quarter, cue.name or cue.address) if cue else None)


def _to_midi(stack: ExitStack, session: Session, port: str, with_clock: bool) -> Output:
    from follower.session.midi_sink import MidiSender

    return stack.enter_context(closing(MidiSender(port, session.stage, with_clock))).send


def _instrument(stack: ExitStack, session: Session, outputs: Outputs, sample_rate: int) -> Instrument:
    made = instrument(session.score, sample_rate, outputs.soundfont, session.engine.options.tuning)
    return stack.enter_context(closing(made))


def _to_speakers(stack: ExitStack, session: Session, outputs: Outputs, speakers: Speakers) -> Output:
    if outputs.accompany:
        speakers.instrument = _instrument(stack, session, outputs, speakers.sample_rate)
        stack.callback(speakers.close)  # before the instrument that its callback plays
    if isinstance(session.feed, TakeFeed) and not outputs.serves_page:
        speakers.play_along(session.feed.take)

    def send(events: list[Event]) -> None:
        speakers.send(events)
        speakers.keep_up(session.engine.time)

    return send


def _save(
    session: Session, outputs: Outputs, notes: list[Play | Release], lead: float, inputs: Inputs
) -> None:
    if outputs.save_midi:
        with written(outputs.save_midi, inputs) as draft:
            accompaniment.save_midi(draft, session.score, notes, lead)
    if outputs.mix and isinstance(session.feed, TakeFeed):
        take = session.feed.take
        with ExitStack() as stack, written(outputs.mix, inputs) as draft:
            player = _instrument(stack, session, outputs, take.sample_rate)
            accompaniment.save_mix(draft, take, player, notes, lead)


def _take_controls(stack: ExitStack, remote: Remote, screen: Screen) -> None:
    keyboard = keys.Keys(remote)
    screen.prompt = lambda: keyboard.prompt
    if stack.enter_context(keyboard.reading()):
        say(keys.HELP)
    _end_on_signals(remote)
    gc.freeze()  # a full collection over numba's objects would stop every thread for a tenth of a second


def _end_on_signals(remote: Remote) -> None:
    """Between two frames, so that nothing is left half done. A second signal does not cut that short."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # under nohup
            signal.signal(number, lambda *_: remote.end())


def _report_losses(feed: Feed, osc_in: OscIn | None) -> None:
    if isinstance(feed, MicrophoneFeed) and (feed.microphone.overflows or feed.microphone.dropped):
        say(
            f"Overflows: {feed.microphone.overflows}. Samples replaced by silence: {feed.microphone.dropped}."
        )
    if osc_in and osc_in.ignored:
        say(f"OSC packets ignored: {osc_in.ignored}.")
