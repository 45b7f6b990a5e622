"""Keeps numpy's linear algebra on one thread, and its warnings from the user.

The matrices are small, so on a busy machine, as in a sweep over processes, threads mostly wait for each other:
a solve then takes five times as long. An overflow makes Newton's method fail, which says so itself.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_controller = cache(ThreadpoolController)


def single_threaded(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The caller's own setting is restored afterwards."""

    @wraps(call)
    def limited(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            return call(*arguments, **keywords)

    return limited
