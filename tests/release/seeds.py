"""The rows that a seed picks with --fast, --cover and --split."""

import dbsample

_JOIN = "SELECT e.id, e.g, e.w, t.w AS tw FROM events e JOIN t ON t.id = e.t"
FAST = {
    "table": {"source": "events"},
    "where": {"source": "events", "where": "g > 2"},
    "small table": {"source": "t"},
    "computed": {"source": "SELECT id, g + w AS s FROM events"},
    "join": {"source": _JOIN},
    "left join": {"source": _JOIN.replace("JOIN", "LEFT JOIN") + " AND t.g = 1"},
    "ordered": {"source": f"{_JOIN} ORDER BY e.w DESC, e.id"},
    "subquery": {"source": f"SELECT * FROM ({_JOIN}) s WHERE tw > 1"},
    "cte": {"source": "WITH s AS (SELECT id, g FROM events) SELECT * FROM s WHERE g = 3"},
    "rare rows": {"source": "SELECT id FROM events WHERE id % 2000 = 7 ORDER BY id"},
    "grouped": {"source": "SELECT t FROM events GROUP BY t ORDER BY t"},
    "shuffle": {"source": _JOIN, "shuffle": True},
    "by": {"source": _JOIN, "by": "g", "k": 2},
    "by with a rare group": {"source": "events", "by": "rare", "k": 3},
    "weight": {"source": _JOIN, "weight": "w"},
    "fraction": {"source": _JOIN, "fraction": "0.03%", "k": None},
    "named probe": {"source": _JOIN, "method": "probe", "fast": False},
}
COVER = {
    "one column": {"cover": "g"},
    "two columns": {"cover": ["g", "w"]},
    "all": {"cover": "all", "k": 20},
    "shuffle": {"cover": "w", "shuffle": True},
}
SPLIT = {
    "two parts": {"split": "train=80,test=20"},
    "three parts": {"split": "a=0.5,b=0.3,c=0.2"},
    "by": {"split": "train=50,test=50", "by": "g", "k": 2},
    "key": {"split": "train=80,test=20", "key": "id"},
}

# Where a release made a pass over one of these, a later one may find a faster way.
MAY_GET_FASTER = ["fast, subquery", "fast, cte", "fast, grouped"]

_ON_SPARK = "SELECT id, id % 7 AS g, id % 5 AS w FROM range(0, 600, 1, 3)"


def fill(db):
    """`events` is large enough to be probed on every engine."""
    values = ", ".join(f"({i}, {i % 7}, {i % 5})" for i in range(600))
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY, g INTEGER, w INTEGER)")
    db.run(f"INSERT INTO t VALUES {values}")
    db.run("CREATE TABLE events (id INTEGER PRIMARY KEY, t INTEGER, g INTEGER, w INT, rare INT)")
    db.run(
        "INSERT INTO events SELECT a.id * 600 + b.id, b.id, b.g, a.w + 1, "
        "CASE WHEN b.id = 0 AND a.id < 5 THEN 1 ELSE 0 END FROM t a, t b WHERE a.id < 50 ORDER BY 1"
    )


def seeds(db):
    """For each case: the method that ran and the ids, or None if it is refused."""
    small = _ON_SPARK if db.engine == "spark" else "t"

    def take(**options):
        try:
            return dbsample.sample(**{"source": small, "k": 10, **options}, db=db.url, seed=7)
        except dbsample.UsageError:
            return None

    def ids(sample):
        return sample and f"{sample.method}: {' '.join(str(row[0]) for row in sample)}"

    def parts(split, **options):
        names = [part.partition("=")[0] for part in split.split(",")]
        if not take(split=split, to=dbsample.ToFile("part.csv"), **options):
            return None
        return {name: _first_column(f"part.{name}.csv") for name in names}

    fast = {"table": {}} if db.engine == "spark" else FAST
    picked = {
        **{f"fast, {case}": ids(take(**{"fast": True, **each})) for case, each in fast.items()},
        **{f"cover, {case}": ids(take(**each)) for case, each in COVER.items()},
        **{f"split, {case}": parts(**each) for case, each in SPLIT.items()},
    }
    return {case: rows for case, rows in picked.items() if rows}


def _first_column(path):
    with open(path) as file:
        return " ".join(line.partition(",")[0] for line in list(file)[1:])
