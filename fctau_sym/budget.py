"""What a request may spend: counted work, time and memory. It also tells of its progress.

Each piece of work has a `Budget`, and a cost model says what a step takes from it. Only these counts choose degrees
and methods, so an answer does not depend on the machine. All pieces run under the one `Deadline` of their request,
which never chooses anything: it ends the request, with the best answer that was offered.

>>> search = Budget(100)
>>> search.spend(60), search.left, search.spend(60)
(True, 40, False)
"""

from __future__ import annotations

import logging
import mmap
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from fctau_sym import limits
from fctau_sym.errors import Inaccurate
from fctau_sym.interruption import Interrupted, watched

_Result = TypeVar("_Result")
_Problem = TypeVar("_Problem")
_PROGRESS = logging.getLogger("fctau_sym.progress")
# Most requests are over by then, and are spared the readings of the default limits.
_UNWATCHED_SECONDS = 0.02
_ALLOW_MORE = "To allow more, give time_limit in seconds (--time-limit in a command)."


@dataclass(eq=False)
class Budget:
    """`work` is in the unit of the cost model that spends it, and `terms` caps the size of an exact result."""

    work: float = limits.EXACT_WORK
    terms: float = limits.EXACT_TERMS
    spent: float = 0

    @property
    def left(self) -> float:
        return self.work - self.spent

    def spend(self, amount: float) -> bool:
        """Counts the amount, and says whether it was still there."""
        self.spent += amount
        return self.spent <= self.work

    def share(self, fraction: float = 1) -> Budget:
        """A budget for one piece of work, which is counted by itself. A constant is only spent through shares."""
        return Budget(self.left * fraction, self.terms)


class OutOfBudget(Inaccurate):
    """A request was ended by its deadline."""


class Deadline:
    """The end of one request: `time_limit` seconds from now by the wall clock, or else the default limits.

    The default counts the processor time of the request's thread, so that neither a busy machine nor waiting for
    another thread takes from it. It also caps the growth of the process's memory.
    """

    def __init__(self, time_limit: float | None) -> None:
        self.time_limit, self._start, self._thread = time_limit, time.monotonic(), threading.get_ident()
        # The first look takes these readings.
        self._first_seconds: float | None = None
        self._first_bytes: int | None = None
        self.reason = ""
        self.best: Callable[[], Any] | None = None
        self.repairs: set[Callable[[], None]] = set()

    def has_passed(self) -> bool:
        if not self.reason and (overrun := self._overrun()):
            self.reason = overrun
        return bool(self.reason)

    def _overrun(self) -> str:
        if self.time_limit is not None:
            return ran_out(self.time_limit) if time.monotonic() - self._start > self.time_limit else ""
        if time.monotonic() - self._start < _UNWATCHED_SECONDS:
            return ""
        seconds, size, first = _processor_seconds(self._thread), _resident_bytes(), self._first_seconds
        if first is None:
            first = self._first_seconds = seconds
        if self._first_bytes is None:
            self._first_bytes = size
        if seconds - first > limits.SECONDS:
            return f"The work was stopped at the default limit of {limits.SECONDS:g} seconds. {_ALLOW_MORE}"
        if size - self._first_bytes > limits.MEMORY:
            return f"The work was stopped at the default limit of {limits.MEMORY / 1e9:g} GB of memory. {_ALLOW_MORE}"
        return ""

    def renew(self) -> None:
        self._first_seconds = None

    def run(self, call: Callable[[], _Result]) -> _Result:
        """`call()` as this thread's request; raises `OutOfBudget`. Requests must take turns."""
        _THREAD.deadline = self
        try:
            result = watched(call, self.has_passed)
            # If the interruption was swallowed on the way, neither a result nor a failure can be trusted.
            if not self.reason:
                return result
        except (Interrupted, Exception):
            if not self.reason:
                raise
        finally:
            _THREAD.deadline = None
        raise OutOfBudget(self.reason)


class _Thread(threading.local):
    deadline: Deadline | None = None


_THREAD = _Thread()


def running() -> Deadline | None:
    """The deadline of the request that this thread is in."""
    return _THREAD.deadline


def ran_out(time_limit: float) -> str:
    return f"The time limit of {time_limit:g} s ran out. A larger time_limit (--time-limit in a command) allows more."


def report(activity: str) -> None:
    """Tells whoever listens what is being worked on. Without threads, a request can end only here."""
    if (deadline := running()) and deadline.has_passed():
        raise Interrupted
    _PROGRESS.info(activity)


def offer(make: Callable[[], Any]) -> None:
    """If the request is ended, the last `make` gives its best result so far, or None; it has a second for that.

    The work may have stopped between any two statements, so `make` should use only values that were complete.
    """
    if (deadline := running()) and not deadline.reason:
        deadline.best = make


def if_interrupted(repair: Callable[[], None]) -> None:
    """`repair` is called if the request is ended, to drop what outlives it and may be half updated."""
    if deadline := running():
        deadline.repairs.add(repair)


def each_in_turn(problems: Iterable[_Problem], activity: Callable[[_Problem], str]) -> Iterator[_Problem]:
    """The problems that one request lists, such as a study's degrees. Each is reported, and has the default time."""
    for problem in problems:
        report(activity(problem))
        if deadline := running():
            deadline.renew()
        yield problem


def _processor_seconds(thread: int) -> float:
    with suppress(AttributeError, OSError):
        return time.clock_gettime(time.pthread_getcpuclockid(thread))
    return time.process_time()


def _resident_bytes() -> int:
    """The process's memory, or else its peak; 0 where the system tells neither."""
    with suppress(OSError), open("/proc/self/statm", "rb") as sizes:
        return int(sizes.read().split()[1]) * mmap.PAGESIZE
    with suppress(ImportError):
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return 0
