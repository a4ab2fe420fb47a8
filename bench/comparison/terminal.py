"""Progress and remarks, which stay out of a script's report."""

import sys


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
