"""Ctrl-C held back while the main thread handles a pool of threads.

Python raises KeyboardInterrupt between any two instructions, even after a future's lock has been
taken and before its ``with`` block has begun. That lock then stays taken, a worker waits for it
for ever, and the program cannot exit.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

R = TypeVar("R")


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Put Ctrl-C off until a short block ends. A program's own handler is left alone."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt


def result_of(future: Future[R], meanwhile: Callable[[], None] = lambda: None) -> R:
    """Wait in short spells, between which Ctrl-C takes effect and ``meanwhile`` runs."""
    while True:
        with ctrl_c_deferred():
            if wait([future], timeout=0.1).done:
                return future.result()
        meanwhile()
