"""The ``cachemip`` command, which is compiled into the module."""

import os
import signal
import sys
from typing import NoReturn

from . import _native

# It loads the compiled part alone, which takes a few milliseconds and imports nothing of the user's.
_BARE = "import sys; sys.path[:] = sys.argv[1:2]; import _native; sys.exit(_native.run_command(sys.argv[2:], []))"


def worker() -> list[str]:
    """What starts the command as a worker for HiGHS. A frozen program has no interpreter for that, and gets none."""
    if not sys.executable or getattr(sys, "frozen", False):
        return []
    return [sys.executable, "-S", "-c", _BARE, os.path.dirname(os.path.abspath(__file__))]


def main() -> NoReturn:
    # The command handles Ctrl-C itself, and Python would raise after it had delivered its result.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_command(sys.argv[1:], worker()))
