"""What `follower concert` does: check everything, then run one session through the programme."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import click
from filelock import FileLock, Timeout

from follower.cli.console import hush_drivers, say
from follower.cli.keys import Keys
from follower.cli.programme import Entry, Programme, in_keys
from follower.cli.screen import Screen
from follower.cli.terminal import take_controls
from follower.cues.sheet import CueSheet
from follower.errors import FollowerError
from follower.ports.inputs import read_score
from follower.session.bookmark import Bookmark, BookmarkSink
from follower.session.concert import Concert, Item
from follower.session.event_log import EventLog
from follower.session.outputs import Outputs
from follower.session.rehearsal import RehearsalSource
from follower.session.session import Session
from follower.session.sound_sink import sound_files
from follower.session.sources import live_source
from follower.session.stage import Stage
from follower.support.files import check_writable, reason
from follower.support.text import clock, excerpt
from follower.web.pages.document import Document

_FRESH_HOURS = 12  # an older bookmark is of another performance, such as yesterday's rehearsal

log = logging.getLogger("follower")


class _Piece(NamedTuple):
    number: int
    entry: Entry
    sheet: CueSheet
    document: Document | None


def check_concert(programme: Programme) -> None:
    """All that `run_concert` does before it starts, but it writes and sends nothing."""
    problems: list[str] = []
    pieces = _read_pieces(programme, problems)
    for number, entry, sheet, _ in pieces:
        cues, length = len({cue.line for cue in sheet.cues}), sheet.score.seconds_at(sheet.score.length)
        click.echo(f"{number:>3}  {entry.name}: {cues} cue{'s' * (cues != 1)}, {clock(float(length))[:-2]}")
    with _noted(problems, "The logs"):
        logs = programme.logs.absolute()
        check_writable(next(folder for folder in (logs, *logs.parents) if folder.exists()) / "events.jsonl")
    with _noted(problems, "The devices"), ExitStack() as stack:
        session, _, _ = _open(stack, programme, pieces, None)
        _open_page(stack, session, programme, pieces)
    _refuse(problems)
    click.echo("Everything is ready.")


def run_concert(programme: Programme, piece: str | None, *, as_jsonl: bool) -> None:
    problems: list[str] = []
    pieces = _read_pieces(programme, problems)
    _refuse(problems)
    with ExitStack() as stack:
        folder = stack.enter_context(_log_folder(programme.logs))
        take = folder / ("input.wav" if programme.midi_in is None else "input.mid")
        session, outputs, concert = _open(stack, programme, pieces, take if programme.records else None)
        bookmark = programme.logs / "bookmark.json"
        index, stage = (concert.find(piece), None) if piece else _resumed(concert, bookmark)
        if invitation := _open_page(stack, session, programme, pieces, index):
            say(invitation)
        screen = Screen(session, as_jsonl=as_jsonl, live=True, is_only_output=False)
        stack.callback(screen.close)
        keeper = stack.enter_context(closing(BookmarkSink(bookmark, concert)))
        session.sinks += [
            concert,
            keeper,
            stack.enter_context(closing(EventLog(folder / "events.jsonl"))),
            screen,
        ]
        concert.begin(index, stage)
        outputs.cues.watch(item.sheet for item in concert.items)
        take_controls(stack, _keys(session, concert), session.remote, screen)
        frames = session.start()
        if outputs.speakers:
            outputs.speakers.start()
        say(f'Listening to "{session.source.name}", and logging to {folder}. Ctrl-C ends it.')
        session.run(frames)
        keeper.remove()
        outputs.report_losses()


@contextmanager
def _noted(problems: list[str], what: str) -> Iterator[None]:
    try:
        yield
    except FollowerError as error:
        problems.append(f"{what}: {in_keys(str(error))}")


def _refuse(problems: list[str]) -> None:
    if problems:
        raise FollowerError("\n".join(problems))


def _read_pieces(programme: Programme, problems: list[str]) -> list[_Piece]:
    """Those that can be read. The faults of all the others are added to `problems`."""
    pieces, known = [], {receiver.name for receiver in programme.devices.receivers}
    trial = Session(RehearsalSource())  # on which options are tried before any device is needed
    trial.source.sample_rate = None if programme.midi_in else 48_000
    for number, entry in enumerate(programme.entries, 1):
        with _noted(problems, f"Piece {number}, {entry.name}"):
            sheet = CueSheet(read_score(entry.score), entry.run.cues)
            sound_files(sheet, sheet.cues)
            strays = [cue for cue in sheet.cues if cue.receiver and cue.receiver not in known]
            if strays and known:  # with no receivers at all, that column may hold the composer's notes
                raise FollowerError(
                    f'line {strays[0].line} of its cues names the receiver "{excerpt(strays[0].receiver)}". '
                    "Add it under [receivers]."
                )
            trial.prepare(sheet.score, cues=sheet, **_keywords(entry, 0.0))
            pieces.append(
                _Piece(number, entry, sheet, Document(entry.run.pages) if entry.run.pages else None)
            )
    return pieces


def _keywords(entry: Entry, latency: float) -> dict[str, Any]:
    return entry.run.accompaniment.keywords(latency) | entry.options


class _InKeys(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = in_keys(record.getMessage()), ()
        return True


def _open(
    stack: ExitStack, programme: Programme, pieces: list[_Piece], take: Path | None
) -> tuple[Session, Outputs, Concert]:
    hush_drivers()
    log.addFilter(wording := _InKeys())
    stack.callback(log.removeFilter, wording)
    devices = programme.devices
    session = Session(live_source(stack, programme.device, programme.channel, programme.midi_in, take))
    outputs = Outputs(stack, session, devices)
    playing = [piece.entry.run.accompaniment for piece in pieces if piece.entry.run.accompaniment.plays]
    has_sound = any(flags.backing for flags in playing) or any(piece.sheet.has_sound for piece in pieces)
    if has_sound or devices.speakers or devices.soundfont or (playing and not devices.sends_messages):
        outputs.open_speakers(required=True)
    elif playing and devices.midi_out is None:
        say("The accompaniment goes to OSC alone. To hear it here as well, add speakers under [devices].")
    items = []
    for _, entry, sheet, _ in pieces:
        outputs.cues.prepare(sheet)
        items.append(Item(entry.name, sheet, _keywords(entry, outputs.latency)))
    concert = stack.enter_context(closing(Concert(session, items, outputs.prepare)))
    outputs.take_commands()
    return session, outputs, concert


def _open_page(
    stack: ExitStack, session: Session, programme: Programme, pieces: list[_Piece], first: int = 0
) -> str:
    """The invitation to it, if there is a page."""
    if not (programme.devices.serves_page and pieces):
        return ""
    from follower.web.live import LivePage

    _, _, sheet, document = pieces[first]
    page = LivePage(sheet.score, session.remote, host=programme.devices.web_host, document=document)
    for piece in pieces:
        if piece.sheet is not sheet:
            page.prepare(piece.sheet.score, piece.document)
    session.sinks.append(stack.enter_context(page))
    return page.invitation


@contextmanager
def _log_folder(logs: Path) -> Iterator[Path]:
    """A new folder for this run. The system frees the lock when the process dies, however it does."""
    with ExitStack() as stack:
        try:
            logs.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(logs / ".lock", timeout=0))
            stamp = time.strftime("%Y-%m-%d %H.%M.%S")
            names = (logs / (stamp + f" ({number})" * (number > 1)) for number in count(1))
            folder = next(name for name in names if not name.exists())
            folder.mkdir()
        except Timeout:
            raise FollowerError(f"Another concert is logging to {logs}. End that one first.") from None
        except OSError as error:
            raise FollowerError(
                f'{logs} cannot be written: {reason(error)}. Name another folder with logs = "FOLDER".'
            ) from None
        try:
            yield folder
        finally:
            with suppress(OSError):
                folder.rmdir()  # if it is empty, since the concert never started


def _resumed(concert: Concert, path: Path) -> tuple[int, Stage | None]:
    """The piece at which the last run broke off, or else the first."""
    mark = Bookmark.read(path)
    if mark is None or (index := mark.index_in(concert)) is None:
        return 0, None
    when = time.strftime("%H:%M on %d %B", time.localtime(mark.saved))
    where = f"piece {index + 1}, {mark.name}"
    if time.time() - mark.saved > 3600 * _FRESH_HOURS:
        say(f"The last run broke off in {where}, at {when}. That is long ago, so this one starts afresh.")
        return 0, None
    stage = mark.stage_in(concert, index)
    bar, beat = stage.engine.score.bar_and_beat(stage.engine.outlook.quarter)
    say(
        f"The last run broke off at {when}. Waiting in {where}, at bar {bar} beat {round(beat, 2):g}, "
        "with its settings restored. To start afresh, go to piece 1."
    )
    return index, stage


def _keys(session: Session, concert: Concert) -> Keys:
    keys = Keys(session.remote)
    keys.help += "\n      ] next piece, [ the one before, p any piece."
    keys.actions |= {"]": lambda: concert.go("next"), "[": lambda: concert.go("previous")}
    keys.questions["p"] = "piece", concert.go
    # A stray key must not end a concert.
    keys.questions["q"] = "quit? y and Enter", lambda word: word.lower()[0] == "y" and session.remote.end()  # type: ignore[func-returns-value]
    return keys
