"""Run independent tasks in this process, in several, or on any executor, with a progress bar."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from functools import partial
from typing import TypeVar

from symshock.distributions import checks
from symshock.errors import ModelError

T = TypeVar("T")

MOST_JOBS = 256


def run(
    function: Callable[..., T],
    tasks: Sequence[tuple[object, ...]],
    on_failure: Callable[[int, Exception], T],
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    sizes: Sequence[int] | None = None,
) -> list[T]:
    """function(*task) for each task, in order. A task that fails gives on_failure(index, error)."""
    from tqdm import tqdm

    jobs = min(checks.count(jobs, "jobs", MOST_JOBS), len(tasks))
    sizes = sizes or [1] * len(tasks)
    results: dict[int, T] = {}
    bar = tqdm(total=sum(sizes), file=sys.stderr, leave=False, delay=1, disable=not progress)
    with bar, _pool(jobs, executor) as pool:
        if pool is None:
            finished: Iterator[tuple[int, Callable[[], T]]]
            finished = ((i, partial(function, *task)) for i, task in enumerate(tasks))
        else:
            futures = {pool.submit(function, *task): i for i, task in enumerate(tasks)}
            finished = ((futures[future], future.result) for future in as_completed(futures))
        for i, result in finished:
            try:
                results[i] = result()
            except Exception as error:
                if isinstance(error, BrokenExecutor) and not results:
                    raise  # no worker ever started
                results[i] = on_failure(i, error)
            bar.update(sizes[i])
    return [results[i] for i in range(len(tasks))]


@contextlib.contextmanager
def _pool(jobs: int, executor: Executor | None) -> Iterator[Executor | None]:
    try:
        if executor is not None or jobs <= 1:
            yield executor
        else:
            with _processes(jobs) as pool:
                yield pool
    except BrokenExecutor:
        raise ModelError(
            "the worker processes died before they did any work. Where they are spawned, as on "
            "Windows and macOS, each one imports the script: put the call under "
            '`if __name__ == "__main__":`, or use jobs=1'
        ) from None


@contextlib.contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    # Forking keeps what is already imported; elsewhere the platform's default is the safe one.
    chosen = multiprocessing.get_start_method(allow_none=True)
    context = multiprocessing.get_context(chosen or ("fork" if sys.platform == "linux" else None))
    pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    except BaseException:
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
