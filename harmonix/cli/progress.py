"""A progress bar on a terminal, for work that takes a while."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock, Timer
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.0


class _Bar:
    """A bar that a timer's thread shows, unless the work has ended by then."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._share: float | None = None
        self._display: Progress | None = None
        self._is_closed = False
        self._lock = Lock()

    def show(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

        with self._lock:
            if self._is_closed:
                return
            columns = (self._label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
            display = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            display.add_task(self._label, total=None)
            display.start()
            self._display = display
        if self._share is not None:
            self.advance(self._share)

    def advance(self, share: float) -> None:
        self._share = share
        if self._display is not None:
            self._display.update(self._display.task_ids[0], total=1, completed=share)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._display is not None:
                self._display.stop()


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share that is done. Until then the bar only pulses."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    bar = _Bar(label)
    timer = Timer(_QUIET_SECONDS, bar.show)
    timer.daemon = True
    timer.start()
    try:
        yield bar.advance
    finally:
        timer.cancel()
        bar.close()
