"""The engraving process: reads a job, then answers one question a line until its input ends."""

import gc
import json
import os
import sys
from contextlib import suppress
from functools import lru_cache

from follower.errors import ScoreError
from follower.score.readers.verovio_process import use_own_fonts
from follower.support.processes import limit_resources
from follower.web.engraving.layout import Job, Layout

_LAYOUTS = 3  # pages of different widths that can be served without laying the score out again
_USUAL_WIDTH = 2500  # as in static/sheet/engraved.js
_QUICK_CHARACTERS = 2_000_000  # a longer score would keep a page of another width waiting for a wrong guess


def main() -> None:
    limit_resources()
    use_own_fonts()
    gc.set_threshold(20_000)  # parsing makes much to look through and little to collect
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # verovio prints to both
    job = Job(**json.loads(sys.stdin.buffer.readline()))

    @lru_cache(_LAYOUTS)
    def layout(width: int) -> Layout:
        return Layout(job, width)

    if len(job.text) < _QUICK_CHARACTERS:
        with suppress(ScoreError):  # it is told when a page asks
            layout(_USUAL_WIDTH)
    for question in sys.stdin.buffer:
        width, line = json.loads(question)
        try:
            found = layout(width).starts if line is None else layout(width).line(line)
            outcome, answer = b"done", json.dumps(found).encode()
        except ScoreError as error:
            outcome, answer = b"failed", str(error).encode()
        answers.write(b"%s %d\n%s" % (outcome, len(answer), answer))
        answers.flush()


if __name__ == "__main__":
    main()
