"""A progress line on a terminal, for a loop that turns out to be long."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")

_PATIENCE = 2.0
"""Seconds before anything is shown."""

_SHOWING = threading.Lock()


def track(steps: Iterable[T], what: str) -> Iterable[T]:
    """The same steps. Of nested loops only one is shown, and its line is erased at the end."""
    on_terminal = sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()
    return _tracked(steps, what) if on_terminal else steps


def _tracked(steps: Iterable[T], what: str) -> Iterator[T]:
    due, remaining = time.monotonic() + _PATIENCE, iter(steps)
    for done, step in enumerate(remaining, 1):
        yield step
        if time.monotonic() >= due and _SHOWING.acquire(blocking=False):
            try:
                from tqdm import tqdm

                total = len(steps) if isinstance(steps, Sized) else None
                with tqdm(remaining, what, total, leave=False, initial=done, unit="") as shown:
                    yield from shown
            finally:
                _SHOWING.release()
