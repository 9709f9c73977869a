import pytest


@pytest.fixture(params=["pg", "maria", "lite"])
def engine(request):
    """The name of the fixture of each engine that subsets are taken from."""
    return request.param


@pytest.fixture
def db(request, engine):
    return request.getfixturevalue(engine)
