import gc
import json

import matplotlib
import mpmath
import pytest
from hypothesis import HealthCheck, settings

from fctau_sym import limits
from fctau_sym.command.main import run
from fctau_sym.solutions import answer, veto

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


def pytest_collection_finish():
    """The collector would walk through all modules and collected tests, again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_addoption(parser):
    parser.addoption("--witness", action="store_true", help="hold every answer to the witness")


@pytest.fixture(autouse=True)
def objections(request, monkeypatch):
    """A veto fails the test, even one that expects a refusal, unless the test takes it out of this list."""
    found, objection = [], veto.objection

    def recorded(*arguments):
        finding = objection(*arguments)
        found.extend([finding] if finding else [])
        return finding

    monkeypatch.setattr(veto, "objection", recorded)
    if request.config.getoption("--witness"):
        monkeypatch.setattr(veto, "is_rewritten", lambda equation: True)
        # The witness counts against a request's time, and takes long on answers that it is otherwise spared.
        monkeypatch.setattr(limits, "SECONDS", 10 * limits.SECONDS)
    yield found
    assert not found


@pytest.fixture(autouse=True)
def _numerical_route(request, monkeypatch):
    """A closed form would spare `solve` the very work that these tests are about."""
    if request.path.parent.name in ("accuracy", "newton", "proof") or request.node.get_closest_marker(
        "numerical"
    ):
        monkeypatch.setattr(answer, "_closed_form", lambda equation: None)


@pytest.fixture
def fctau(capsys):
    """Runs the command, and gives its exit code and its output; with --json, the parsed object."""

    def command(*arguments):
        code = run(list(map(str, arguments)))
        captured = capsys.readouterr()
        return code, json.loads(captured.out) if "--json" in arguments else captured.out + captured.err

    return command
