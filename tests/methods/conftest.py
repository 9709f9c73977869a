import pytest

import dbsample

# Each way that a design can be carried out: an engine's fixture, and a method.
PATHS = [
    *((engine, "stream") for engine in ("pg", "maria", "lite", "duck", "portable")),
    *((engine, "server") for engine in ("pg", "maria", "lite", "duck")),
    ("pg", "classic"),
]


@pytest.fixture(params=PATHS, ids="-".join)
def path(request):
    """A database, and `dbsample.sample` on it by one method."""
    engine, method = request.param
    db = request.getfixturevalue(engine)

    def sample(*arguments, **options):
        return dbsample.sample(*arguments, **{"db": db.url, "method": method, "seed": 1, **options})

    sample.method = method
    return db, sample
