"""Reads suites from standard input and answers each with a verdict, until the input closes."""

import gc
import os
import pickle
import sys
from contextlib import suppress

from assets.expectations.client import import_validate


def main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # The import makes no garbage, and looking for some takes a fifth of its time.
    gc.disable()
    validate = import_validate()
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            pickle.dump(validate(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
