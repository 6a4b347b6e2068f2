"""Runs one benchmark, or with no name `following` and `aligning`.

    python -m benchmarks                                  # on bundled and generated takes
    python -m benchmarks --corpus FOLDER piano solo       # on suites of any corpus with a cases.csv
    python -m benchmarks NAME --help

A benchmark is any module of this folder that has a function `main`.
"""

import ast
import os
import sys
from importlib import import_module
from pathlib import Path

from follower.errors import FollowerError


def summaries() -> dict[str, str]:
    """The first line of each benchmark's docstring, read without importing it."""
    trees = {path.stem: ast.parse(path.read_bytes()) for path in Path(__file__).parent.glob("[!_]*.py")}
    return {
        name: (ast.get_docstring(tree) or "").partition("\n")[0]
        for name, tree in sorted(trees.items())
        if any(isinstance(node, ast.FunctionDef) and node.name == "main" for node in tree.body)
    }


def run(name: str, arguments: list[str]) -> int:
    sys.argv = [f"python -m benchmarks {name}", *arguments]
    return import_module(f"benchmarks.{name}").main() or 0


def main(arguments: list[str]) -> int:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    known, first = summaries(), "".join(arguments[:1])
    if first in ("-h", "--help"):
        print(__doc__, *(f"  {name:14}{summary}" for name, summary in known.items()), sep="\n")
        return 0
    if first in known:
        return run(first, arguments[1:])
    for name in ("following", "aligning"):
        print(f"{name}: {known[name]}")
        run(name, arguments)
        print()
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except FollowerError as error:
        sys.exit(str(error))
