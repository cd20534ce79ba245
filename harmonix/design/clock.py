"""Ends the searches at a time limit or on Ctrl-C, so that the best so far can still be given."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple


class Stopped(Exception):
    """Raised inside a search. It is no HarmonixError, so that no search takes it for a failed option."""


class Clock(NamedTuple):
    deadline: float = math.inf  # as time.time() counts
    stop_file: Path | None = None  # every process can see whether this exists

    @property
    def is_interrupted(self) -> bool:
        return self.stop_file is not None and self.stop_file.exists()

    def check(self, *_: object) -> None:
        if time.time() > self.deadline or self.is_interrupted:
            raise Stopped


@contextmanager
def interruptible(deadline: float) -> Iterator[Clock]:
    """Yield a clock that the first Ctrl-C stops. A second acts as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield Clock(deadline)
        return
    with TemporaryDirectory() as folder:
        stop_file = Path(folder, "stop")

        def stop(*_: object) -> None:
            signal.signal(signal.SIGINT, usual)
            stop_file.touch()

        signal.signal(signal.SIGINT, stop)
        try:
            yield Clock(deadline, stop_file)
        finally:
            signal.signal(signal.SIGINT, usual)
