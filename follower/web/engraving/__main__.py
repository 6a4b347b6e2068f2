"""The engraving process: reads a job, then answers one question a line until its input ends."""

import gc
import json
import os
import sys
from contextlib import suppress
from functools import cache

from follower.errors import ScoreError
from follower.score.readers.verovio_process import use_own_fonts
from follower.support.processes import limit_resources
from follower.web.engraving.job import Job
from follower.web.engraving.layout import Layout


def main() -> None:
    limit_resources()
    use_own_fonts()
    gc.set_threshold(20_000)  # parsing makes much to look through and little to collect
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # verovio prints to both
    job = Job.decoded(sys.stdin.buffer.readline())
    layout = cache(lambda: Layout(job))
    with suppress(ScoreError):  # it is told when a page asks
        layout()
    for question in sys.stdin.buffer:
        width, line = json.loads(question)
        try:
            found = layout().starts(width) if line is None else layout().line(width, line)
            outcome, answer = b"done", json.dumps(found).encode()
        except ScoreError as error:
            outcome, answer = b"failed", str(error).encode()
        answers.write(b"%s %d\n%s" % (outcome, len(answer), answer))
        answers.flush()


if __name__ == "__main__":
    main()
