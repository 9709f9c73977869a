from pathlib import Path

import pytest

import dbsample


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.spark)


@pytest.fixture
def sample(cluster):
    """`dbsample.sample` through Spark Connect."""
    return lambda *arguments, **options: dbsample.sample(
        *arguments, **{"db": cluster.url, "seed": 1, **options}
    )


@pytest.fixture(params=["address", "connect session", "classic session"])
def any_db(request, cluster):
    """Each way to name the cluster."""
    if request.param == "connect session":
        with cluster.connect() as session:
            yield session
    else:
        yield cluster.url if request.param == "address" else cluster.session
