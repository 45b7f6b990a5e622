import pytest

from fctau_sym.fields.balls import precision


@pytest.fixture
def balls():
    with precision(128):
        yield
