"""Ctrl-C ends the program at once, even inside a callback that would swallow an exception."""

from __future__ import annotations

import os
import signal
import sys
import traceback
from types import FrameType

from symshock.cli.exit_codes import INTERRUPTED
from symshock.output.files import write_atomically


def exit_on_interrupt() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


def _exit(number: int, frame: FrameType | None) -> None:
    if any(caller.f_code is write_atomically.__code__ for caller, _ in traceback.walk_stack(frame)):
        raise KeyboardInterrupt  # so that it removes its scratch file
    if multiprocessing := sys.modules.get("multiprocessing"):
        for worker in multiprocessing.active_children():
            worker.terminate()
    if os.isatty(2):
        os.write(2, b"\r\x1b[K")  # the progress bar
    os._exit(INTERRUPTED)
