"""Run a Python program, with the k-means of scikit-learn and faiss served by kseed."""

import argparse
import atexit
import builtins
import os
import runpy
import sys
from collections import Counter, defaultdict
from types import ModuleType

from kseed.accel import _calls, install


class _Table:
    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str | None]] = Counter()
        self._seconds: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        self._process = os.getpid()

    def add(self, record: _calls.Record) -> None:
        self._counts[record.call, record.reason] += 1
        self._seconds[record.call, record.reason] += record.seconds

    def print(self) -> None:
        if os.getpid() != self._process:
            return  # a forked child is ending
        lines = [("call", "times", "seconds", "ran on")]
        for (call, reason), count in self._counts.items():
            where = "kseed" if reason is None else f"the original code: {reason}"
            lines.append((call, str(count), f"{self._seconds[call, reason]:.3f}", where))
        width = max(len(line[0]) for line in lines)
        print("kseed.accel:" if self._counts else "kseed.accel saw no call", file=sys.stderr)
        for call, times, seconds, where in lines if self._counts else ():
            print(f"{call:<{width}}  {times:>6}  {seconds:>9}  {where}", file=sys.stderr)


def _run_script(path: str, source: bytes) -> None:
    # Not runpy, which would leave `__file__` as relative as `sys.argv[0]`.
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__file__=os.path.abspath(path), __builtins__=builtins)
    if not sys.flags.safe_path:
        sys.path[0] = os.path.dirname(os.path.realpath(path))
    exec(compile(source, vars(main)["__file__"], "exec"), vars(main))


def _main() -> None:
    parser = argparse.ArgumentParser(
        "python -m kseed.accel", "%(prog)s [--verbose] (SCRIPT | -m MODULE) [ARGS ...]", __doc__
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="end with a table of calls")
    parser.add_argument("-m", action="store_true", help="run a module, as python -m does")
    # All that follows the program's name is its own, even "--".
    given = sys.argv[1:]
    n_own = next((i for i, word in enumerate(given) if not word.startswith("-")), len(given))
    options, sys.argv = parser.parse_args(given[:n_own]), given[n_own:]
    if not sys.argv:
        parser.error("name a script or a module")
    if options.verbose:
        table = _Table()
        _calls.listeners.append(table.add)
        atexit.register(table.print)
    install()
    if options.m:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        return
    try:
        with open(sys.argv[0], "rb") as file:
            source = file.read()
    except OSError as error:
        parser.error(f"cannot open {sys.argv[0]!r}: {error.strerror}")
    _run_script(sys.argv[0], source)


if __name__ == "__main__":
    _main()
