import pytest

from fctau_sym.arithmetic.balls import precision


@pytest.fixture
def balls():
    with precision(128):
        yield
