"""What the programs that write MusicXML mean by it, where that is not what the standard says."""

import re
from dataclasses import dataclass

_SOFTWARE = re.compile(r"<software>\s*([^<]{0,100})")
_HEADER = 100_000  # characters in which the program is named


@dataclass(frozen=True)
class Quirks:
    plays_cues: bool  # cue notes should be silent, but every small note is written as one
    ties_lack_stops: bool  # the second note of a tie may have no sign of it
    pitches_slashes: bool  # a rhythm slash is written as a note on the middle line
    voices_name_staves: bool  # voices 1 to 4 belong to a part's first staff, 5 to 8 to its second


def quirks_of(text: str) -> Quirks:
    programs = _SOFTWARE.findall(text, 0, _HEADER)

    def written_by(pattern: str) -> bool:
        return any(re.match(pattern, program) for program in programs)

    return Quirks(
        plays_cues=written_by(r"MuseScore ([012]\.|3\.[0-4]\b)"),
        ties_lack_stops=written_by("Sibelius|Finale"),
        pitches_slashes=written_by("Dorico|MuseScore|Sibelius|Finale"),
        voices_name_staves=written_by(r"MuseScore (Workspace )?([2-9]|\d\d)"),
    )
