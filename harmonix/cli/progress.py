"""A progress bar on a terminal, for work that takes a while."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock, Timer
from typing import Any

_QUIET_SECONDS = 1.0


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share that is done. Until then the bar only pulses."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    state: dict[str, Any] = {"share": None}
    lock = Lock()

    def show() -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

        with lock:
            if "done" not in state:
                columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
                bar = Progress(
                    *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
                )
                state["bar"], state["task"] = (
                    stack.enter_context(bar),
                    bar.add_task(label, total=None),
                )
        if state["share"] is not None:
            advance(state["share"])

    def advance(share: float) -> None:
        state["share"] = share
        if "task" in state:
            state["bar"].update(state["task"], total=1, completed=share)

    timer = Timer(_QUIET_SECONDS, show)
    timer.daemon = True
    with ExitStack() as stack:
        timer.start()
        try:
            yield advance
        finally:
            timer.cancel()
            with lock:
                state["done"] = True
