"""Antescofo's messages, delays and groups. A delay counts from the action before, or from the event."""

import re
from dataclasses import dataclass, replace

from follower.score import limits
from follower.score.model import Action
from follower.score.readers.antescofo.statements import Statement, amount, unquoted
from follower.score.readers.draft import Draft
from follower.support.text import excerpt, printable

_GROUPS = ("group", "gfwd")
_KEYWORDS = {
    *("abort", "case", "cfwd", "closefile", "curve", "do", "during", "else", "expr", "forall", "if", "kill"),
    *("let", "lfwd", "loop", "map", "nim", "openoutfile", "oscoff", "oscon", "oscrecv", "parfor", "patch"),
    *("return", "start", "stop", "switch", "tab", "tempo", "until", "variance", "whenever", "while", "bind"),
    "osc_client",
    # OpenScofo's settings and scripts
    *("fftsize", "hopsize", "phasecoupling", "syncstrength", "pitchsigma", "entropy", "lua", "luacall"),
}
_STRATEGIES = {
    "@tight": {"tight": True},
    "@loose": {"tight": False},
    "@local": {"local": True},
    "@global": {"local": False},
}
_RECEIVER = re.compile(r'"[^"]+"|[^\W\d][\w./#-]*|/[\w./#-]+')
_SENDTO = re.compile(
    r"(?:ACTION )?(?:delay (?P<delay>\S+) (?P<unit>tempo|sec|ms) )?"
    r"sendto (?P<receiver>[\w./-]+)(?: \[(?P<values>.*)\])?"
)
_INTEGER = re.compile(r"[+-]?\d{1,9}")
_REAL = re.compile(r"[+-]?(\d{1,20}\.?\d{0,20}|\.\d{1,20})(e[+-]?[01]?\d)?", re.IGNORECASE)


@dataclass
class Actions:
    """Takes every statement that is not an event."""

    draft: Draft

    def __post_init__(self) -> None:
        # For the event and each open group, what its next message would be like.
        self._scopes = [Action(0.0, "", at_start=True)]
        self._announced: Action | None = None  # the group whose brace comes next
        self._skipped = 0  # open braces of a block that is not supported
        self._addresses: dict[str, str] = {}  # declared by oscsend; "" where each message names its own

    @property
    def skipping(self) -> bool:
        return self._skipped > 0

    def follow(self, quarter: float, line: int) -> None:
        """The actions from here on hang on the event at `quarter`."""
        if len(self._scopes) > 1:
            self.draft.warn(f"Line {line}: a group is still open at this event; it ends here.")
        self._scopes, self._announced, self._skipped = [Action(quarter, "")], None, 0

    def read(self, statement: Statement) -> None:
        announced, self._announced = self._announced, None
        if statement.keyword == "{":
            if announced and not self._skipped:
                self._scopes.append(announced)
            else:
                self._skipped += 1
            self.draft.check(len(self._scopes) + self._skipped - 1, limits.NESTING, "levels of nesting")
        elif statement.keyword == "}":
            if self._skipped:
                self._skipped -= 1
            elif len(self._scopes) > 1:
                self._scopes.pop()
            else:
                self.draft.warn(f"Line {statement.line}: this brace closes nothing; it is ignored.")
        elif announced and statement.keyword in _STRATEGIES:
            self._announced = self._with_attributes(announced, statement.words, statement.line)
        elif not self._skipped:
            self._read_action(statement.words, statement.line)

    def _read_action(self, words: tuple[str, ...], line: int) -> None:
        if sent := _SENDTO.fullmatch(" ".join(words)):
            self._read_sendto(sent, line)
            return
        if delay := amount(words):
            self._wait(*delay[:2])
            words = delay[2]
        if not words:
            self._announced = self._scopes[-1]  # a delay before a bare block
            return
        keyword = words[0].lower()
        if keyword in _GROUPS:
            words = words[1:]
            if delay := amount(words):  # the old syntax has the delay after the keyword
                self._wait(*delay[:2])
                words = delay[2]
            named = bool(words) and not words[0].startswith("@")
            group = replace(self._scopes[-1], name=excerpt(unquoted(words[0]))) if named else self._scopes[-1]
            self._announced = self._with_attributes(group, words[named:], line)
        elif keyword == "oscsend" and len(words) > 2:
            self._addresses[words[1]] = "" if words[-1].rpartition(":")[2].isdigit() else unquoted(words[-1])
            self.draft.warn(
                f"Line {line}: the host and port of oscsend are ignored; cues go where --osc says."
            )
        elif "luacall" in words:
            self.unsupported("luacall", line)
        elif keyword in _KEYWORDS or "::" in keyword or not _RECEIVER.fullmatch(words[0]):
            self.unsupported(words[0], line)
        else:
            self._read_message(words, line)

    def _read_sendto(self, sent: re.Match[str], line: int) -> None:
        """OpenScofo counts each delay from the event."""
        scope = self._scopes[-1]
        if delay := amount((sent["delay"] or "",)):
            self._wait(
                delay[0] * (sent["unit"] == "tempo"), delay[0] * {"sec": 1, "ms": 1e-3}.get(sent["unit"], 0)
            )
        self._read_message((sent["receiver"], *re.findall(r'"[^"]*"|[^\s,]+', sent["values"] or "")), line)
        self._scopes[-1] = scope

    def _wait(self, beats: float, seconds: float) -> None:
        scope = self._scopes[-1]
        quarters = scope.delay_quarters + beats
        self._scopes[-1] = replace(
            scope, delay_quarters=quarters, delay_seconds=scope.delay_seconds + seconds
        )

    def _read_message(self, words: tuple[str, ...], line: int) -> None:
        end = next((index for index, word in enumerate(words) if word.startswith("@")), len(words))
        computed = any(word[0] in "$([" or word == ":=" for word in words[1:end])
        if computed or words[end + 1 : end + 2] == ("(",):
            self.draft.warn(f'Line {line}: expressions are not supported; "{excerpt(words[0])}" is not sent.')
            return
        receiver = unquoted(words[0])
        address = self._addresses.get(receiver, receiver)
        if not address and end > 1:
            address, words, end = unquoted(words[1]), words[1:], end - 1
        # OSC gives these characters a meaning in an address.
        address = re.sub(r"[^!-~]|[#*,?\[\]{}]", "_", address or receiver)
        action = replace(self._scopes[-1], address="/" + address.removeprefix("/"))
        action = self._with_attributes(
            replace(action, name=action.name or excerpt(receiver)), words[end:], line
        )
        messages: list[list[int | float | str]] = [[]]
        for word in words[1:end]:
            if word == ",":  # as in Max, a comma starts another message to the same receiver
                messages.append([])
            else:
                messages[-1].append(_argument(word))
        self.draft.actions += (
            replace(action, arguments=tuple(m)) for m in messages if m or len(messages) == 1
        )
        self.draft.check(len(self.draft.actions), limits.NOTES, "messages")

    def _with_attributes(self, action: Action, words: tuple[str, ...], line: int) -> Action:
        words = tuple(word for word in words if word not in (",", ":="))
        for index, word in enumerate(words):
            if strategy := _STRATEGIES.get(word.lower()):
                action = replace(
                    action,
                    tight=strategy.get("tight", action.tight),
                    local=strategy.get("local", action.local),
                )
            elif word.lower() in ("@name", "@label") and index + 1 < len(words):
                action = replace(action, name=excerpt(unquoted(words[index + 1])))
            elif word.startswith("@"):
                self.unsupported(word, line)
        return action

    def unsupported(self, word: str, line: int) -> None:
        self.draft.warn(f'Line {line}: "{excerpt(word)}" is not supported and is ignored.')


def _argument(word: str) -> int | float | str:
    if _INTEGER.fullmatch(word):
        return int(word)
    return float(word) if _REAL.fullmatch(word) else printable(unquoted(word))
