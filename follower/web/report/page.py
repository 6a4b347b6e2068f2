"""The page of a report. It is complete without its script, which only plays sound and changes the take."""

import base64
import hashlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from follower.alignment.takes import KeyTake, Take
from follower.practice import wording
from follower.practice.passages import faults_by_bar, in_words
from follower.practice.report import SLACK, Report, WeakPassage, name_of_bar
from follower.score.model import Score
from follower.web.report.lines import MOST_LINES, played_lines
from follower.web.report.marks import add_line
from follower.web.report.markup import add, spans
from follower.web.report.sound import MOST_MINUTES, as_data_url, as_keys

_WIDE, _NARROW = 2100, 1000  # verovio's page widths for a laptop and a phone
_NARROW_NOTES = 5000  # a longer score is laid out only once
_STYLES, _SCRIPT = ("common/base.css", "report/report.css"), "report/report.js"
_MOST_ROWS = 30  # of the progress
_LEGEND = {
    "wrong": "wrong or missed note",
    "stop": "stopped or went back",
    "off": "tempo, evenness or tuning",
    "weak": "to work on",
}


@dataclass(frozen=True)
class Served:
    """The addresses that a served page needs."""

    root: str  # of the server's front page, ending in a slash unless it is empty
    sound: str = ""  # of the take's sound
    loop: Callable[[WeakPassage], str] | None = None
    links: Sequence[tuple[str, str]] = ()  # words and address


async def served_page(score: Score, reports: Sequence[Report], take: Take | None, served: Served) -> str:
    """About the last of `reports`, whose take is `take`. It holds no script or style of its own."""
    page = await _page(score, reports, [_player(take, served.sound)], served)
    for name in (*_STYLES, "signs.css"):
        add(page[0], "link", rel="stylesheet", href=served.root + name)
    add(page[0], "link", rel="icon", href=served.root + "common/logo.svg")
    add(page[1], "script", src=served.root + _SCRIPT)
    return _text(page)


async def whole_page(score: Score, reports: Sequence[Report], takes: Sequence[Take]) -> str:
    """One file that needs no other. `takes` are those of the last reports, which are shown in full."""
    players: list[Element | None] = []
    seconds = 0.0
    for take in reversed(takes):
        if isinstance(take, KeyTake):
            players.insert(0, _player(take, ""))
        elif seconds + take.seconds <= 60 * MOST_MINUTES:
            seconds += take.seconds
            players.insert(0, _player(take, as_data_url(take)))
        else:
            message = "%s cannot be heard on the page, which holds at most %d minutes of sound."
            logging.getLogger("follower").warning(message, take.path.name, MOST_MINUTES)
            players.insert(0, None)
    page = await _page(score, reports, players or [None], Served(""))
    static = files("follower.web") / "static"
    style, script = (
        "".join((static / n).read_text("utf-8") for n in _STYLES),
        (static / _SCRIPT).read_text("utf-8"),
    )
    if page.find(".//*[@class='signs']") is not None and (verovio := find_spec("verovio")) and verovio.origin:
        style += (Path(verovio.origin).with_name("data") / "Leipzig.css").read_text("utf-8")
    policy = "default-src 'none'; media-src data:; font-src data:; "
    policy += f"style-src {_hash(style)}; script-src {_hash(script)}"
    add(page[0], "meta", http_equiv="Content-Security-Policy", content=policy)
    SubElement(page[0], "style").text = style
    SubElement(page[1], "script").text = script
    return _text(page)


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _text(page: Element) -> str:
    return "<!doctype html>\n" + tostring(page, "unicode", method="html")


def _player(take: Take | None, sound: str) -> Element | None:
    if isinstance(take, KeyTake):
        button = Element(
            "button", {"data-keys": as_keys(take), "data-hear": spans((take.keys[0].start, take.seconds))}
        )
        button.text = "Hear the take"
        return button
    return Element("audio", src=sound, controls="", preload="metadata") if sound else None


async def _page(
    score: Score, reports: Sequence[Report], players: list[Element | None], served: Served
) -> Element:
    shown, title = reports[-len(players) :], score.title or score.name
    page = Element("html", lang="en")
    head, body = add(page, "head"), add(page, "body", "", "report")
    add(head, "meta", charset="utf-8")
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", f"{title}: how it went")
    header, main = add(body, "header"), add(body, "main")
    if served.links:
        links = add(header, "nav")
        for words, address in served.links:
            add(links, "a", words, "button", href=address)
    add(header, "h1", title)
    if len(shown) > 1:
        choice = add(add(header, "label", "Take "), "select", id="take")
        for index, report in enumerate(shown):
            option = add(choice, "option", report.take, value=index)
        option.set("selected", "")
    for index, (report, player) in enumerate(zip(shown, players, strict=True)):
        section = add(main, "section", "", "take", data_take=index)
        if index < len(shown) - 1:
            section.set("hidden", "")
        _add_take(section, score, report, player, served)
    if len(reports) > 1:
        _add_progress(add(main, "section"), score, reports)
    await _add_score(add(main, "section"), score, shown, can_be_heard=any(p is not None for p in players))
    return page


def _add_take(section: Element, score: Score, report: Report, player: Element | None, served: Served) -> None:
    top = add(section, "div", "", "top")
    words = add(top, "div")
    add(words, "p", wording.headline(report), "headline")
    add(words, "p", f"{report.take}, {datetime.fromtimestamp(report.recorded):%Y-%m-%d %H:%M}", "faint")
    if player is not None:
        top.append(player)
    add(section, "h2", "Work on")
    if not report.passages:
        add(section, "p", "Nothing stands out.")
    cards = add(section, "ol", "", "passages")
    for passage in report.passages:
        card, name = add(cards, "li"), wording.passage_name(passage)
        add(card, "h3", name[0].upper() + name[1:])
        add(card, "p", passage.reasons)
        actions = add(card, "div")
        if served.loop:
            add(actions, "a", "Loop", "button primary", href=served.loop(passage), aria_label=f"Loop {name}")
        if player is not None:
            add(
                actions,
                "button",
                "Hear",
                data_hear=spans(*_times(report, passage)),
                aria_label=f"Hear {name}",
            )
    add(section, "h2", "How it went")
    rows = add(section, "dl")
    for heading, lines in wording.findings(score, report).items():
        add(rows, "dt", heading.capitalize())
        row = add(rows, "dd")
        for line in lines:
            add(row, "p", line)


def _times(report: Report, passage: WeakPassage) -> list[tuple[float, float]]:
    """Each stay in the passage, with its stops and restarts; the longest first."""
    stays: list[tuple[float, float]] = []
    was_inside = False
    for one in report.passes:
        is_inside = passage.quarter - SLACK <= one.quarter < passage.end_quarter - SLACK
        if is_inside:
            stays.append((stays.pop()[0] if was_inside else one.start, one.end))
        was_inside = is_inside
    return sorted(stays, key=lambda stay: stay[0] - stay[1])


def _add_progress(section: Element, score: Score, reports: Sequence[Report]) -> None:
    add(section, "h2", "Progress")
    if words := wording.progress_words(reports):
        add(section, "p", words)
    listed = reports[-_MOST_ROWS:]
    table = add(add(section, "div", "", "scrolls", tabindex=0, role="region", aria_label="Progress"), "table")
    heads = add(table, "tr")
    for name in (*wording.PROGRESS_COLUMNS, "bar by bar"):
        add(heads, "th", name, scope="col")
    columns = sorted({score.bar_index(bar.quarter) for report in listed for bar in report.bars})
    for report, (name, *cells) in zip(listed, wording.progress_rows(listed), strict=True):
        row, faults, clean = add(table, "tr"), faults_by_bar(score, report), report.clean_bars()
        add(row, "th", name, scope="row")
        for cell in cells:
            add(row, "td", cell)
        strip = add(add(row, "td"), "div", "", "strip")
        for index in columns:
            quarter = score.bars[index].quarter
            kind, words = ("clean", "clean") if quarter in clean else ("", "not played, or not sure")
            if quarter in clean and index in faults:
                kind, words = "off" if clean[quarter] else "wrong", in_words(faults[index])
            add(strip, "span", "", kind, title=f"bar {name_of_bar(score, quarter)}: {words}")


async def _add_score(section: Element, score: Score, shown: Sequence[Report], *, can_be_heard: bool) -> None:
    add(section, "h2", "On the score")
    legend = add(section, "p", "Tap a bar or a mark to hear it. " * can_be_heard, "legend")
    for kind, words in _LEGEND.items():
        add(legend, "span", words, kind)
    if any(report.intonation for report in shown):
        add(
            section,
            "p",
            "Pitch: sharp notes lie above the band, which is 10 cents to each side. A stroke is vibrato.",
            "faint",
        )
    quarters = [bar.quarter for report in shown for bar in report.bars]
    widths = (_WIDE, _NARROW) if len(score.notes) <= _NARROW_NOTES else (_WIDE,)
    for kind, lines in zip(("wide", "narrow"), await played_lines(score, quarters, widths), strict=False):
        sheet = add(section, "div", "", kind)
        for line in lines:
            add_line(sheet, score, line, shown)
        if len(lines) == MOST_LINES:
            add(sheet, "p", f"At most {MOST_LINES} lines are shown.", "faint")
