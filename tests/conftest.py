import json

import matplotlib
import mpmath
import pytest
from hypothesis import HealthCheck, settings

from fctau_sym.command.main import run

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _oracle_precision():
    with mpmath.workdps(50):
        yield


@pytest.fixture
def fctau(capsys):
    """Runs the command, and gives its exit code and its output; with --json, the parsed object."""

    def command(*arguments):
        code = run(list(map(str, arguments)))
        captured = capsys.readouterr()
        return code, json.loads(captured.out) if "--json" in arguments else captured.out + captured.err

    return command
