"""The live line and the keys, on a pseudo-terminal."""

import os
import subprocess
import threading

import pytest
from performing import FOLLOWER, MELODY, perform, save_score
from rig import eventually

from follower.cli.words import live_line, sentence
from follower.events import Cue, Position

pty = pytest.importorskip("pty")
termios = pytest.importorskip("termios")


def test_the_live_line_shows_the_place_and_a_dead_microphone():
    line = live_line("following", Position(1.0, 47.98, 112, 4.98, 96.4, 0.97), -18)
    assert line == "following  bar 112  beat 4.9   96 bpm   97% sure  [#########   ] -18 dB"
    assert live_line("waiting", None, -120).endswith("[            ] no signal")


def test_a_cue_cannot_write_escape_codes():
    assert "\x1b" not in sentence(Cue(1.0, 0.0, "\x1b[2J", False, "/x", ("\x1b[31m",)), MELODY)


def test_keys_move_the_follower_and_the_terminal_is_left_as_it_was(tmp_path):
    files = save_score(MELODY, tmp_path / "score.mid"), perform(MELODY, lead=600).save(tmp_path / "take.mid")
    keyboard, terminal = pty.openpty()
    settings, shown = termios.tcgetattr(terminal), bytearray()

    def watch():
        while b"the end" not in shown:
            shown.extend(os.read(keyboard, 4096))

    def answers(keys, words):
        os.write(keyboard, keys)
        eventually(lambda: words in shown, 300 if not keys else 30)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    process = subprocess.Popen(
        [*FOLLOWER, "replay", *files, "--realtime"], env=os.environ | {"TERM": "xterm"}, **streams
    )
    try:
        answers(b"", b"\rwaiting ")
        answers(b"gX\x7fB", b"go to: B")
        answers(b"\r", b"to bar 5 beat 1")
        answers(b"tfast\r", b'"fast" is not a tempo')
        os.write(keyboard, b"q")
        assert process.wait(30) == 0
        assert termios.tcgetattr(terminal) == settings
    finally:
        process.kill()
        os.write(terminal, b"the end")
        watcher.join(5)
        os.close(keyboard)
        os.close(terminal)
