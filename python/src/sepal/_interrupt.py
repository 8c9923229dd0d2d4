"""Lets Ctrl-C stop a call of the C library.

Python runs a signal's handler only in the main thread, and only while that is not inside such a call. So the call is
made by another thread, and the main one waits for it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

# The system may hand a signal to any thread, which would not wake the main one. So that wakes by itself, this often.
_WAKE_SECONDS = 0.05


def wait_for(outcome: Future[None]) -> None:
    while not outcome.done():
        wait([outcome], _WAKE_SECONDS)


def interruptibly(work: Callable[[], None], stop: Callable[[Future[None]], None]) -> None:
    """Does the work. If a signal's handler raises meanwhile, `stop` must end the work; the exception then goes on."""
    if threading.current_thread() is not threading.main_thread():
        work()
        return

    outcome: Future[None] = Future()

    def serve() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                work()
            except BaseException as failure:
                outcome.set_exception(failure)
            else:
                outcome.set_result(None)

    try:
        threading.Thread(target=serve, name="sepal", daemon=True).start()
        wait_for(outcome)
    except BaseException:
        if not outcome.cancel():  # which succeeds only if the work has not begun
            stop(outcome)
        raise
    outcome.result()
