import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fctau_sym as fc


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("request_", [{"digits": 15}, {"degree": 6}])
def test_a_solve_keeps_blas_to_one_thread_and_restores_the_users_setting(monkeypatch, request_):
    seen, solve = set(), np.linalg.solve

    def watched(*arguments):
        seen.update(blas_threads())
        return solve(*arguments)

    monkeypatch.setattr(np.linalg, "solve", watched)
    with threadpool_limits(2, user_api="blas"):
        if blas_threads() != {2}:
            pytest.skip("numpy's BLAS has no threads to set")
        fc.solve("y' = -y^3, y(0) = 1", **request_)(0.5)
        assert seen == {1}
        assert blas_threads() == {2}


@pytest.mark.slow
def test_a_blas_that_is_loaded_after_the_first_solve_is_kept_to_one_thread_too():
    if find_spec("scipy") is None:
        pytest.skip("needs scipy, which brings a BLAS of its own")
    script = """
import numpy as np, threadpoolctl, fctau_sym as fc
fc.solve("y' = -y^3, y(0) = 1")
import scipy.linalg
seen, solve = set(), np.linalg.solve
def watched(*arguments):
    seen.update(x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas")
    return solve(*arguments)
np.linalg.solve = watched
with threadpoolctl.threadpool_limits(2, user_api="blas"):
    fc.solve("y' = -y^2, y(0) = 1")
assert seen <= {1}, seen
"""
    subprocess.run([sys.executable, "-c", script], check=True)
