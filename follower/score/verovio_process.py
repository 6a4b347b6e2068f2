"""Run as a script: converts the score on standard input to MEI on standard output.

It is a process of its own because verovio is native code, which a damaged file can crash or hang.
"""

import sys
from contextlib import suppress

_MEMORY_BYTES = 4 << 30


def limit_resources() -> None:
    with suppress(ImportError, OSError, ValueError):  # Windows has no such limits, macOS may refuse them
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))


def main() -> int:
    limit_resources()
    import verovio

    toolkit = verovio.toolkit()
    toolkit.setOptions({"inputFrom": sys.argv[1], "breaks": "none", "mdivAll": True})
    if not toolkit.loadData(sys.stdin.buffer.read().decode()):
        return 1
    sys.stdout.buffer.write(toolkit.getMEI().encode(errors="replace"))
    return 0


if __name__ == "__main__":
    sys.exit(main())
