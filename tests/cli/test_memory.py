"""Running out of memory under a limit."""

import os
import resource
import sys

import pytest

from tests.support.command import spawn

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")]

ROWS = {
    "postgresql": "SELECT n, md5(n::text) AS a, repeat('x', 500) FROM generate_series(1, 999999) n",
    "mysql": "WITH RECURSIVE r(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM r WHERE n < 999) "
    "SELECT a.n, hex(a.n * 1000 + b.n) AS a, repeat('x', 500) FROM r a, r b",
    "sqlite": "WITH r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r LIMIT 999999) "
    "SELECT n, hex(n) AS a, printf('%500d', n) FROM r",
}


@pytest.mark.parametrize("engine", ["pg", "maria", "lite"])
@pytest.mark.parametrize("megabytes", [70, 95, 120, 170, 230])
def test_it_ends_with_the_message_and_leaves_no_file(request, engine, megabytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)

    db = request.getfixturevalue(engine)
    done = spawn(ROWS[db.engine], "-k", "900k", "--db", db.url, "-o", "a.csv", preexec_fn=limit)
    done.fails(1, "error: out of memory")
    assert os.listdir() == []
