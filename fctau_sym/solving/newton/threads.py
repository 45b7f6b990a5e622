"""Keeps numpy's linear algebra on one thread, and its warnings from the user.

The matrices are small, so on a busy machine, as in a sweep over processes, threads mostly wait for each other:
a solve then takes five times as long. An overflow makes Newton's method fail, which says so itself.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import ParamSpec, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@lru_cache(maxsize=1)
def _controller(imported_modules: int) -> ThreadpoolController:
    """The libraries that are loaded. The search is slow, so it is repeated only after an import, as scipy's."""
    return ThreadpoolController()


def single_threaded(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The caller's own setting is restored afterwards."""

    @wraps(call)
    def limited(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with _controller(len(sys.modules)).limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            return call(*arguments, **keywords)

    return limited
