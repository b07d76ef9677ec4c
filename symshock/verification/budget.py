"""A time limit that also stops a call which never looks at the clock."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import mpmath
from flint import ctx

from symshock.numeric.balls import FLINT_LOCK

T = TypeVar("T")

_POLL_SECONDS = 0.02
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


class _Alarm:
    def __init__(self, seconds: float) -> None:
        self.thread = ctypes.c_ulong(threading.get_ident())
        self.due = time.monotonic() + seconds
        self.armed = True


class _Watchdog:
    """One thread that raises `OutOfTime` wherever an alarm is due, and ends when none is left.

    An asynchronous exception works in any thread and on any system, which a signal does not.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._alarms: set[_Alarm] = set()
        self._watching = False

    def arm(self, alarm: _Alarm) -> None:
        with self._lock:
            self._alarms.add(alarm)
            if not self._watching:
                threading.Thread(target=self._watch, daemon=True).start()
                self._watching = True

    def disarm(self, alarm: _Alarm) -> None:
        """Also take back an exception that was raised too late."""
        while True:
            try:
                with self._lock:
                    self._alarms.discard(alarm)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(alarm.thread, None)
                return
            except OutOfTime:
                continue

    def _watch(self) -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            with self._lock:
                self._alarms = {alarm for alarm in self._alarms if alarm.armed}
                if not self._alarms:
                    self._watching = False
                    return
                now = time.monotonic()
                for alarm in (a for a in self._alarms if a.due <= now):
                    alarm.due = now + _REPEAT_SECONDS  # in case a finalizer swallows it
                    exception = ctypes.py_object(OutOfTime)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(alarm.thread, exception)


def _quietly(report: Callable[[sys.UnraisableHookArgs], object]) -> None:
    """An alarm that lands in a finalizer is sent again, so Python need not report it."""
    sys.unraisablehook = lambda event: None if event.exc_type is OutOfTime else report(event)


_quietly(sys.unraisablehook)
_WATCHDOG = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_WATCHDOG.reset)


def _interruptible(function: Callable[[], T], seconds: float) -> T:
    alarm = _Alarm(seconds)
    try:  # twice, since the exception may arrive as the first `finally` begins
        try:
            _WATCHDOG.arm(alarm)
            return function()
        finally:
            alarm.armed = False
    finally:
        _WATCHDOG.disarm(alarm)
