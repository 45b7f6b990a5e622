"""Ends a computation from outside, wherever it is in Python code, on any thread.

A second thread looks at the computation twenty times a second, and has the interpreter raise `Interrupted` in it.
One operation of flint or numpy is always finished first. Where no thread can start, nothing is watched.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

_Result = TypeVar("_Result")
_SECONDS_BETWEEN_LOOKS = 0.05
# These would be left with half a module, a lock, a setting or a draft of a file, so they may finish.
_DELICATE_MODULES = ("importlib", "_frozen_importlib", "logging", "threadpoolctl", "fctau_sym.files")
_DELICATE_METHODS = ("__enter__", "__exit__", "__del__")


class Interrupted(BaseException):
    """It is no `Exception`, so that no handler of failures takes it for one."""


class _Watcher:
    """Watches one computation at a time. Its thread ends when it finds none."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watched: tuple[int, Callable[[], bool]] | None = None
        self._has_thread = False

    def run(self, call: Callable[[], _Result], must_end: Callable[[], bool]) -> _Result:
        """`call()`, or `Interrupted` soon after `must_end()` is true. That is never raised once this has ended."""
        try:
            with self._lock:
                self._watched = threading.get_ident(), must_end
                self._has_thread = self._has_thread or self._start()
            return call()
        finally:
            try:
                with self._lock:
                    self._watched = None
            finally:
                self._watched = None
                _take_delivery()

    def _start(self) -> bool:
        try:
            threading.Thread(target=self._watch, name="fctau-time-limit", daemon=True).start()
        except RuntimeError:
            return False
        return True

    def _watch(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            with self._lock:
                if self._watched is None:
                    self._has_thread = False
                    return
                # It is raised again at each look, because a bare `except` may have swallowed it.
                thread, must_end = self._watched
                if must_end():
                    _interrupt(thread)


def _take_delivery() -> None:
    """The interpreter raises an exception that is on its way when a function is entered, at the latest."""


def _interrupt(thread: int) -> None:
    # The function is looked up first, so that the computation has next to no chance to move on after the look.
    send = ctypes.pythonapi.PyThreadState_SetAsyncExc
    if not _is_delicate(sys._current_frames().get(thread)):
        send(ctypes.c_ulong(thread), ctypes.py_object(Interrupted))


def _is_delicate(frame: FrameType | None) -> bool:
    """Only the computation's own frames count: its caller may well be a module that is being imported."""
    while frame is not None and frame.f_code is not _Watcher.run.__code__:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(_DELICATE_MODULES) or frame.f_code.co_name in _DELICATE_METHODS:
            return True
        frame = frame.f_back
    return False


_WATCHER = _Watcher()
watched = _WATCHER.run
if hasattr(os, "register_at_fork"):
    # The child has no second thread, which may have held the lock.
    os.register_at_fork(after_in_child=lambda: _Watcher.__init__(_WATCHER))
