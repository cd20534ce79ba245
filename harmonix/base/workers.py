"""Runs jobs on local processes or a Dask cluster, with few in flight so that memory stays flat."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from harmonix import __version__
from harmonix.base.errors import InputError
from harmonix.base.extras import require

Job = TypeVar("Job")
Done = TypeVar("Done")

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20  # for a first worker to arrive, or for a lost one to restart
_POLL_SECONDS = 1.0
_MOST_PROCESSES = 61  # Windows can wait on no more
_JOBS_PER_WORKER = 3  # in flight, so that no worker waits for its next


class ClusterLost(InputError):
    """The scheduler, or every one of its workers, went away while there was work to do."""


class Lost(NamedTuple):
    """The answer of a job that kills its worker."""

    reason: str


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    function: Callable[[Job], Done],
    work: Iterable[Job],
    jobs: int | None,
    scheduler: str | None = None,
) -> Iterator[tuple[Job, Done | Lost]]:
    """Yield each job with its answer, as they finish. ``jobs`` is None for one process per core."""
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1.")
    if scheduler is not None:
        return _on_cluster(function, iter(work), scheduler)
    if jobs == 1:
        return ((job, function(job)) for job in work)
    return _on_processes(function, iter(work), min(jobs or core_count(), _MOST_PROCESSES))


def _start_worker(dismissal: Any) -> None:
    """Make a worker end as soon as its parent dies or writes to the pipe ``dismissal``."""
    import multiprocessing.connection

    def leave_when_unwanted() -> None:
        multiprocessing.connection.wait([parent.sentinel, dismissal])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends its workers
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=leave_when_unwanted, daemon=True).start()


def _pool_until_broken(
    function: Callable[[Job], Done], work: Iterator[Job], count: int, suspects: list[Job]
) -> Iterator[tuple[Job, Done]]:
    """Yield each job with its answer, from one pool.

    If a worker dies, the jobs in flight go to ``suspects``.
    """
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import Pipe

    dismissal, dismiss = Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(dismissal,))
    running: dict[Future[Done], Job] = {}
    try:
        while True:
            for job in islice(work, 0 if suspects else _JOBS_PER_WORKER * count - len(running)):
                try:
                    running[pool.submit(function, job)] = job
                except BrokenProcessPool:
                    suspects.append(job)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    suspects.append(job)
                else:
                    yield job, future.result()
    finally:
        with dismissal, dismiss:
            if running:
                dismiss.send_bytes(b"stop")  # no worker reads it, so every worker sees it
            pool.shutdown(cancel_futures=True)


def _on_processes(
    function: Callable[[Job], Done], work: Iterator[Job], count: int
) -> Iterator[tuple[Job, Done | Lost]]:
    while True:
        suspects: list[Job] = []
        yield from _pool_until_broken(function, work, count, suspects)
        if not suspects:
            return
        for job in suspects:  # alone, a job that kills its worker takes no other with it
            again: list[Job] = []
            yield from _pool_until_broken(function, iter([job]), 1, again)
            if again:
                yield job, Lost("its worker died twice, perhaps for lack of memory")


def _worker_version() -> str:
    return __version__


@contextmanager
def _without_log(name: str) -> Iterator[None]:
    """Silence a logger. Dask logs a traceback for a lost connection, which we report in plain words."""
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _on_cluster(
    function: Callable[[Job], Done], work: Iterator[Job], address: str
) -> Iterator[tuple[Job, Done | Lost]]:
    distributed = require("distributed", "dask", '"dask[distributed]"')
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"cannot reach a Dask scheduler at {address}. Start one with `dask scheduler`, and "
            "give its address as tcp://HOST:PORT."
        ) from None
    with _without_log("distributed.client"), client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            versions = set(client.run(_worker_version).values())
        except Exception as error:  # a worker can raise anything while it imports
            raise InputError(
                f"{address} has no worker that can run harmonix ({error}). Start `dask worker`."
            ) from None
        if versions != {__version__}:
            raise InputError(
                f"the workers at {address} have harmonix {min(versions)}. Install {__version__}."
            )
        running: dict[Future[Done], Job] = {}
        most = _JOBS_PER_WORKER * max(_thread_count(client, address), 1)
        while True:
            for job in islice(work, most - len(running)):
                if client.status != "running":
                    raise _disconnected(address)
                running[_submitted(client, function, job)] = job
            if not running:
                return
            for future in _next_finished(running, client, address):
                job = running.pop(future)
                try:
                    yield job, future.result()
                except distributed.KilledWorker:
                    yield job, Lost("it killed every worker that tried it")
                except CancelledError:
                    raise _disconnected(address) from None


def _submitted(client: Any, function: Callable[[Job], Done], job: Job) -> Future[Done]:
    """Return a future that holds its answer here, where a lost worker cannot take it.

    Dask's own executor fails if the worker leaves just as the answer arrives.
    """
    import asyncio

    async def fetch(remote: Any) -> Done:
        answer: Done = await remote
        return answer

    remote = client.submit(function, job, pure=False)
    return asyncio.run_coroutine_threadsafe(fetch(remote), client.loop.asyncio_loop)


def _disconnected(address: str) -> ClusterLost:
    return ClusterLost(f"the connection to {address} was lost. Run it again.")


def _thread_count(client: Any, address: str) -> int:
    if client.status != "running":
        raise _disconnected(address)
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError, CancelledError):
        raise _disconnected(address) from None


def _next_finished(running: Iterable[Future[Done]], client: Any, address: str) -> set[Future[Done]]:
    """Wait for some answers, for as long as the cluster has a worker to give them."""
    last_seen = time.monotonic()
    while not (done := wait(running, _POLL_SECONDS, FIRST_COMPLETED).done):
        if _thread_count(client, address):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _WORKER_SECONDS:
            raise ClusterLost(
                f"every worker of {address} has gone, and none came back in {_WORKER_SECONDS:g} s. "
                "Start `dask worker`, and run it again."
            )
    return done
