"""Measures a backing: when its notes are said to sound, and when they are heard in what comes out.

    python -m benchmarks backing [--corpus FOLDER duet]

For a case `duet/01`, the backing is the take of `chorales/01-cl-sx-bn`: the other players. For any other it
is the other parts on the built-in instruments. ffmpeg makes it 15% slower and faster. The output, without the
player's sound, is aligned to the score, and the notes found in it are scored as the `play` events are.
"""

import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import scoring
from benchmarks.accompaniment import plays
from benchmarks.cases import Case, cache_path, case_parser, read_cases
from follower.accompaniment.messages import Message
from follower.accompaniment.sound.instrument import instrument
from follower.accompaniment.sound.playback import Playback
from follower.alignment.aligner import align
from follower.events import Play, Release
from follower.ports.whole_takes import open_whole
from follower.score.model import Score
from follower.session.session import Session
from follower.session.sources import take_source

RATE = 44100


def rendered(score: Score, rate: int) -> np.ndarray:
    """All parts but the first, at the written tempo."""
    notes: list[Play | Release] = []
    for note in (note for note in score.notes if note.part > 1):
        start, end = score.seconds_at([note.quarter, note.quarter + note.length]).tolist()
        notes += Play(start, 0, note.pitch, note.velocity, note.part), Release(end, note.pitch, note.part)
    notes.sort(key=lambda note: (note.time, isinstance(note, Play)))
    return Playback(instrument(score, rate), rate, notes, 0.5).render(round((notes[-1].time + 2) * rate))


def recording(case: Case, corpus: Path | None, speed: float) -> Path:
    source = cache_path([case.score], "-others.flac")
    if case.suite == "duet":
        source = read_cases(corpus, [f"chorales/{case.name}-cl-sx-bn"])[0].take()
    elif not source.exists():
        soundfile.write(source, rendered(case.written(), RATE), RATE)
    if not (path := cache_path([source], f"-{speed}.flac")).exists():
        subprocess.run(["ffmpeg", "-v", "error", "-i", source, "-af", f"atempo={speed}", path], check=True)
    return path


def measured(case: Case, backing: Path, output: Path) -> dict[str, dict]:
    score, session = case.written(), Session(take_source(case.take()))
    session.load(stage := session.prepare(score, solo=1, backing=backing))
    assert stage.accompanist
    events, sounds = [], list[Message]()
    for frame in session.start():
        events += frame
        sounds += stage.accompanist.sounds
    player = instrument(score, RATE, backing=stage.accompanist.backing)
    soundfile.write(
        output, Playback(player, RATE, sounds).render(round((stage.time + 1) * RATE)), RATE, "FLOAT"
    )
    chords = defaultdict(list)
    for note in align(score, open_whole(output), solo=list(range(2, len(score.parts) + 1))).notes:
        chords[note.quarter].append(note.time)
    heard = np.array(sorted((np.median(times), quarter) for quarter, times in chords.items()))
    return {"events": scoring.judge(case, *plays(events, 0.0)), "sound": scoring.judge(case, *heard.T)}


def main() -> None:
    arguments = case_parser(__doc__).parse_args()
    cases, rows = read_cases(arguments.corpus, arguments.cases or ["duet", "bundled/ode"]), {}
    with tempfile.TemporaryDirectory() as folder:
        for name, speed in (("slower", 0.85), ("faster", 1.15)):
            results = [
                measured(c, recording(c, arguments.corpus, speed), Path(folder, "out.wav")) for c in cases
            ]
            rows |= {f"{name}, {kind}": scoring.summarise([r[kind] for r in results]) for kind in results[0]}
    scoring.print_table(rows)
