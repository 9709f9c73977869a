from hashlib import md5
from uuid import UUID

import dbsample
from tests.support.rows import table

NAMES = ["a", "A", "a ", "", "é", "😀", "it's", None]
ROWS = [
    (i, i % 40 - 5, NAMES[i % 8], str(UUID(md5(b"%d" % (i % 30)).hexdigest(), version=4)))
    for i in range(600)
]


def create(db):
    def sql(value):
        return "NULL" if value is None else "'" + str(value).replace("'", "''") + "'"

    uuid = "TEXT" if db.engine == "sqlite" else "UUID"
    table(db, f"id INTEGER, n BIGINT, s VARCHAR(9), u {uuid}", [map(sql, row) for row in ROWS])


def by_hash(seed, indexes):
    """Each key's hash and the ids of its rows, from the definition."""
    found = {}
    for row in ROWS:
        if None not in (parts := [row[index] for index in indexes]):
            text = f"{seed}:" + "\x1f".join(map(str, parts))
            found.setdefault(md5(text.encode()).hexdigest(), []).append(row[0])
    return sorted(found.items())


def test_every_path_follows_the_definition(path):
    db, sample = path
    create(db)
    for key, indexes in [("id", [0]), ("n", [1]), ("s", [2]), ("u", [3]), (["s", "n"], [2, 1])]:
        for k in (3, 20):
            ids = [i for _, ids in by_hash(-7, indexes)[:k] for i in ids]
            assert [row[0] for row in sample("t", k, key=key, seed=-7)] == ids
        ids = [i for hash, ids in by_hash(0, indexes) if int(hash, 16) < 2**126 for i in ids]
        taken = sample("t", key=key, fraction="25%", seed=0, weight_column="w")
        assert [(row[0], row[-1]) for row in taken] == [(i, 4.0) for i in ids]


def test_the_order_of_rows_does_not_matter(path):
    db, sample = path
    create(db)
    assert (
        sample("SELECT * FROM t ORDER BY id DESC", 9, key="id").rows
        == sample("t", 9, key="id").rows
    )


def test_what_a_seed_picks_may_never_change():
    taken = dbsample.sample("SELECT id FROM orders", 5, db="demo", key="id", seed=7)
    assert [row[0] for row in taken] == [273, 1476, 2312, 4590, 4384]


def test_a_database_in_another_encoding_hashes_utf_8(pg_server):
    query = "SELECT chr(i) AS s FROM generate_series(192, 255) i"
    expected = sorted(map(chr, range(192, 256)), key=lambda s: md5(f"1:{s}".encode()).digest())[:2]
    with pg_server.database("ENCODING LATIN1 LOCALE 'C' TEMPLATE template0") as db:
        for method in ("stream", "server"):
            taken = dbsample.sample(query, 2, db=db.url, key="s", seed=1, method=method)
            assert [row[0] for row in taken] == expected


def test_postgres_sorts_a_key_only_where_it_is_sure_to_be_unique(pg):
    create(pg)
    pg.run("CREATE UNIQUE INDEX ON t (id); CREATE UNIQUE INDEX ON t (n) WHERE id < 9")
    for source, key, method in [
        ("t", "id", "server"),
        ("SELECT s, id FROM t WHERE n > 0", ["s", "id"], "server"),
        ("t", "n", "stream"),
        ("SELECT id + 0 AS id FROM t", "id", "stream"),
        ("SELECT a.id FROM t a JOIN t b USING (n)", "id", "stream"),
        ("SELECT id, generate_series(1, 2) FROM t", "id", "stream"),
    ]:
        taken = dbsample.sample(source, 5, db=pg.url, key=key, seed=1)
        oracle = dbsample.sample(source, 5, db=pg.url, key=key, seed=1, method="classic")
        assert (taken.method, taken.rows) == (method, oracle.rows)
