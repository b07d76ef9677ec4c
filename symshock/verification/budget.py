"""A time limit that also stops a call which never looks at the clock."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import mpmath
from flint import ctx

from symshock.numeric.balls import FLINT_LOCK

T = TypeVar("T")

_REPEAT_SECONDS = 0.05


class OutOfTime(BaseException):
    """Not an Exception, so that no `except Exception` inside SymPy swallows it."""


class Budget:
    """Seconds to spend. `run` calls must not be nested."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def run(self, function: Callable[[], T], share: float = 1.0) -> T:
        """The result of `function`, or `OutOfTime` after that share of the whole budget."""
        seconds = min(self.left, share * self.seconds)
        if seconds <= 0:
            raise OutOfTime
        with FLINT_LOCK:
            saved = ctx.prec, ctx.cap, mpmath.mp.prec
            try:
                return _interruptible(function, seconds)
            finally:
                ctx.prec, ctx.cap, mpmath.mp.prec = saved


def _interruptible(function: Callable[[], T], seconds: float) -> T:
    # An asynchronous exception works in any thread and on any system, which a signal does not.
    thread = ctypes.c_ulong(threading.get_ident())
    running = threading.Lock()
    state = {"active": True}

    def watch() -> None:
        wait = seconds
        while not running.acquire(timeout=wait) and state["active"]:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(OutOfTime))
            wait = _REPEAT_SECONDS

    running.acquire()
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        try:
            return function()
        finally:
            state["active"] = False
    finally:
        _disarm(state, running, watcher, thread)


def _disarm(
    state: dict[str, bool],
    running: threading.Lock,
    watcher: threading.Thread,
    thread: ctypes.c_ulong,
) -> None:
    """Stop the watcher, and take back an exception that it raised too late."""
    while True:
        try:
            state["active"] = False
            if running.locked() and watcher.is_alive():
                running.release()
            watcher.join()
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, None)
            return
        except OutOfTime:
            continue
