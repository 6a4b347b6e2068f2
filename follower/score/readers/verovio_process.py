"""Run as a program: converts the score on standard input to MEI on standard output.

It is a process of its own because verovio is native code, which a damaged file can crash or hang.
"""

import os
import sys
from pathlib import Path

from follower.support.processes import limit_resources


def use_own_fonts() -> None:
    """Make verovio's fonts the working folder, for good: it opens some of them only when it draws.

    On Windows it takes their path to be in the legacy code page, and finds none behind an accented name.
    """
    import verovio

    os.chdir(Path(verovio.__file__).with_name("data"))
    verovio.setDefaultResourcePath(".")


def main() -> int:
    limit_resources()
    import verovio

    use_own_fonts()
    toolkit = verovio.toolkit()
    toolkit.setOptions({"inputFrom": sys.argv[1], "breaks": "none", "mdivAll": True})
    if not toolkit.loadData(sys.stdin.buffer.read().decode()):
        return 1
    sys.stdout.buffer.write(toolkit.getMEI().encode(errors="replace"))
    return 0


if __name__ == "__main__":
    sys.exit(main())
