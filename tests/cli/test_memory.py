"""Running out of memory under a limit."""

import os
import resource
import sys

import pytest

from tests.support.command import spawn

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")]

ROWS = {
    "postgresql": "SELECT n, md5(n::text) AS a, repeat('x', 500) FROM generate_series(1, 999999) n",
    "mysql": "SELECT seq, md5(seq) AS a, repeat('x', 500) FROM seq_1_to_999999",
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
