"""What a release's users rely on, as JSON. It goes through the public interface alone.

    python -m tests.release.recording tests/release/VERSION

writes the records of the installed version, less those that an earlier release has just so.
A folder that is committed is never edited.
"""

import dataclasses
import inspect
import json
import os
import re
import shutil
import sqlite3
import sys
import tempfile
import typing
from contextlib import ExitStack, chdir, closing
from pathlib import Path

import dbsample
from tests.release import masks, seeds
from tests.release import subsets as full_subsets
from tests.support import mysql, postgres, spark
from tests.support.command import spawn
from tests.support.embedded import Duckdb, Sqlite

DESIGNS = {
    "uniform": {"k": 8},
    "where": {"k": 8, "where": "g > 2"},
    "shuffle": {"k": 8, "shuffle": True},
    "by": {"k": 2, "by": "g"},
    "proportional": {"k": 12, "by": "g", "proportional": True, "min_per_group": 1},
    "weight": {"k": 8, "weight": "w"},
    "weight by": {"k": 2, "weight": "w", "by": "g"},
    "key": {"k": 8, "key": "id"},
    "repeated key": {"k": 1, "key": ["g", "w"]},
    "fraction": {"fraction": "1%"},
    "fraction of keys": {"fraction": 0.01, "key": "id"},
    "replacement": {"k": 8, "with_replacement": True},
    "replacement by": {"k": 2, "by": "g", "with_replacement": True},
    "weight column": {"k": 2, "by": "g", "weight_column": "n"},
}
METHODS = ("auto", "stream", "classic", "probe", "server")
SUBSETS = {
    "parents": {"source": "sale"},
    "children": {"source": "shop", "children": "sale", "max_children": 2},
    "all children": {"source": "sale", "children": "all", "whole": "region"},
    "link": {"source": "note", "link": "note.sale=sale.id"},
    "query": {"source": "SELECT id FROM sale WHERE id % 2 = 0 ORDER BY id", "root": "sale"},
}
MANIFESTS = {
    "sample": ["--by", "status", "-k", "2", "--where", "total > 100", "--shuffle"],
    "subset": ["--related", "-k", "3", "--children", "order_items", "--max-children", "2"],
    "refresh": ["-k", "3", "--into", "u", "--into-db", "u.db", "--since", "id"],
}
RECIPES = {
    "sample": [
        *("SELECT id, status, total FROM orders WHERE total > :least", "-p", "least=100"),
        *("--by", "status", "-k", "2", "--shuffle", "--mask", "total=number", "-o", "out/a.csv"),
    ],
    "subset": [
        *("orders", "-k", "2", "--app", "--max-children", "2", "--skip", "customer_profiles"),
        *("--mask", "auto", "--mask", "employees.handle=username", "-o", "out/"),
    ],
}
REPORTS = {
    "sample": ["-k", "50", "-o", "a.csv"],
    "masked": ["-k", "50", "-o", "a.csv", "--mask", "total=number"],
    "subset": ["-k", "3", "--related", "--children", "order_items", "-o", "a.sql"],
}
SINCE = dbsample.ToTable("fresh", "since.db", since="id")

_ON_SPARK = "(SELECT id, id % 7 AS g, id % 5 AS w FROM range(0, 600, 1, 3)) t"


def flags():
    """Each spelling of each flag, and whether it takes a value."""
    text = spawn("--help", env={**os.environ, "COLUMNS": "250"}).ok()
    rows = re.findall(r"(?m)^\W ((?:--?[a-z-]+ +)+)([A-Z]+  )?", text)
    return {name: bool(value) for names, value in rows for name in names.split()}


def names():
    return {name: _describe(getattr(dbsample, name)) for name in dbsample.__all__}


def parameters(function):
    """Each parameter's kind and default. Those behind `**options` count as keywords."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                found |= {keyword: {"kind": "KEYWORD_ONLY"} for keyword in options.__annotations__}
        elif name != "self":
            found[name] = {"kind": parameter.kind.name}
            if parameter.default is not parameter.empty:
                found[name]["default"] = repr(parameter.default)
    return found


def _describe(thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    own = [cls for cls in thing.__mro__ if cls.__module__.startswith("dbsample")]
    members = {
        name: {"parameters": parameters(member)} if inspect.isfunction(member) else {}
        for cls in own
        for name, member in vars(cls).items()
        if not name.startswith("_") or name in ("__len__", "__iter__")
    }
    if dataclasses.is_dataclass(thing):
        members |= {f.name: {} for f in dataclasses.fields(thing) if not f.name.startswith("_")}
    public = [cls for cls in thing.__mro__ if cls not in own or cls.__name__ in dbsample.__all__]
    described = {"bases": [cls.__name__ for cls in public], "members": members}
    # A result is made by dbsample, from parts that are private.
    if thing not in (dbsample.Sample, dbsample.Subset) and not issubclass(thing, Exception):
        described["parameters"] = parameters(thing)
    return described


def attributes():
    """What the instances have, which their classes do not show."""
    things = [
        dbsample.sample("orders", 1, db="demo"),
        dbsample.subset("orders", 1, db="demo"),
        dbsample.TimedOut(1),
    ]
    return {type(t).__name__: [name for name in dir(t) if not name.startswith("_")] for t in things}


def fill(db):
    """`t` is small, and `big` is large enough for `auto` to probe it."""
    values = ", ".join(f"({i}, {i % 7}, {i % 5})" for i in range(600))
    db.run("CREATE TABLE t (id INTEGER PRIMARY KEY, g INTEGER, w INTEGER)")
    db.run(f"INSERT INTO t VALUES {values}")
    db.run("CREATE TABLE big (id INTEGER PRIMARY KEY)")
    rows = "SELECT a.id * 600 + b.id FROM t a, t b WHERE a.id < {} ORDER BY 1"
    db.run(f"INSERT INTO big {rows.format(400 if db.engine == 'postgresql' else 100)}")


def samples(db):
    """For each design and method: the method that ran and the ids, or None if it is refused."""

    def take(source, **options):
        if db.engine == "spark":
            source = f"SELECT * FROM {_ON_SPARK} WHERE {options.pop('where', 'true')}"
        try:
            sample = dbsample.sample(source, db=db.url, seed=7, **options)
        except dbsample.UsageError:
            return None
        return f"{sample.method}: {' '.join(str(row[0]) for row in sample)}"

    on_spark = db.engine == "spark"
    picked = {
        f"{design}, {method}": take("t", method=method, **options)
        for design, options in DESIGNS.items()
        for method in (METHODS[:2] if on_spark else METHODS)
    }
    if not on_spark:
        picked["large table"] = take("big", k=8)
        picked["large query"] = take("SELECT * FROM big", k=8)
    return {case: rows for case, rows in picked.items() if rows}


def subsets(db):
    tables = {
        "region": ("", lambda i: "", 4),
        "shop": ("region", lambda i: f", {i % 3}", 20),
        "sale": ("shop", lambda i: f", {i * 7 % 20}", 200),
        "line": ("sale", lambda i: f", {i // 2}", 400),
    }
    for name, (parent, rest, count) in tables.items():
        key = f", {parent} INTEGER, FOREIGN KEY ({parent}) REFERENCES {parent} (id)" * bool(parent)
        db.run(f"CREATE TABLE {name} (id INTEGER PRIMARY KEY{key})")
        db.run(f"INSERT INTO {name} VALUES {', '.join(f'({i}{rest(i)})' for i in range(count))}")
    db.run("CREATE TABLE note (id INTEGER PRIMARY KEY, sale INTEGER)")
    db.run("INSERT INTO note SELECT id, 199 - id FROM sale ORDER BY id")
    return {
        case: {
            name: " ".join(str(row[0]) for row in table.rows)
            for name, table in dbsample.subset(k=3, db=db.url, seed=7, **options).tables.items()
        }
        for case, options in SUBSETS.items()
    }


def manifests():
    found = {}
    for kind, arguments in MANIFESTS.items():
        spawn("orders", "--db", "demo", "--seed", "7", *arguments, "--manifest", "m.json").ok()
        found[kind] = json.loads(Path("m.json").read_text())
    return found


def reports():
    found = {}
    for kind, arguments in REPORTS.items():
        _with_the_key("orders", "--db", "demo", "--seed", "7", *arguments, "--report", "r.json")
        found[kind] = json.loads(Path("r.json").read_text())
        del found[kind]["version"]
    return found


def run_recipe(path):
    """The lines of each CSV file that the recipe writes."""
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    _with_the_key("--recipe", shutil.copy(path, "copy.toml"))
    return {file.name: file.read_text().splitlines() for file in sorted(Path("out").glob("*.csv"))}


def _with_the_key(*arguments):
    spawn(*arguments, env={**os.environ, "DBSAMPLE_MASK_KEY": masks.KEY}).ok()


def write_folder(path):
    dbsample.subset("orders", 2, db="demo", seed=7, output=f"{path}/")


def refresh(rows):
    """Refresh the table in since.db from a source of so many rows, and return its ids."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as source:
        source.execute("CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, price NUMERIC(6,2))")
        source.executemany(
            "INSERT INTO t VALUES (?, ?, ?)", [(i, f"row {i}", i / 4) for i in range(rows)]
        )
        sample = dbsample.sample("t", 6, db=source, where="id % 10 > 0", seed=7, to=SINCE)
    return [row[0] for row in sample]


class _Folder:
    def __init__(self, path):
        self.path = path

    def write(self, name, text):
        """Unless an earlier release has the same record, which its test then holds us to."""
        earlier = (each for each in self.path.parent.glob(f"*/{name}") if each != self.path / name)
        if not any(each.read_text() == text for each in earlier):
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_text(text)

    def save(self, name, content):
        self.write(f"{name}.json", json.dumps(content, indent=1, ensure_ascii=False) + "\n")

    def dump(self, name, database):
        with Sqlite(database).connect() as connection:
            self.write(f"{name}.sql", "\n".join(connection.iterdump()) + "\n")


def _record_files(folder):
    folder.save("flags", flags())
    folder.save("names", names())
    folder.save("attributes", attributes())
    folder.save("manifests", manifests())
    folder.save("reports", reports())
    folder.save("masks", masks.values())
    write_folder("folder")
    shutil.copytree("folder", folder.path / "folder", dirs_exist_ok=True)
    for name, again, database in [
        ("since", refresh, "since.db"),
        ("masked_since", masks.refresh, "masked.db"),
    ]:
        again(4), again(50)
        folder.dump(name, database)
        rows = {rows: again(rows) for rows in (50, 120, 500)}
        (folder.path / f"{name}.json").write_text(json.dumps(rows, indent=1) + "\n")
    for kind, arguments in RECIPES.items():
        shutil.rmtree("out", ignore_errors=True)
        os.mkdir("out")
        _with_the_key(*arguments, "--db", "demo", "--seed", "7", "--save-recipe", "r.toml")
        folder.write(f"recipes/{kind}.toml", Path("r.toml").read_text())
        folder.save(f"recipes/{kind}", run_recipe("r.toml"))


def _record_engines(folder, stack):
    servers = [stack.enter_context(engine.server()) for engine in (postgres, mysql)]

    def databases(name):
        return [*(stack.enter_context(each.database()) for each in servers), Sqlite(f"{name}.db")]

    folder.save("subsets", {db.engine: subsets(db) for db in databases("subsets")})
    for db in databases("full"):
        full_subsets.fill(db)
        for case in full_subsets.CASES:
            parts = {"server": [full_subsets.server(db)], **full_subsets.subset(db, case)}
            folder.write(f"subsets/{db.engine}/{case}.txt", full_subsets.as_text(parts))
    cluster = stack.enter_context(spark.cluster())
    for name, fill_one, take in [("samples", fill, samples), ("seeds", seeds.fill, seeds.seeds)]:
        sources = [*databases(name), Duckdb(f"{name}.duckdb")]
        for db in sources:
            fill_one(db)
        picked = {db.engine: take(db) for db in sources}
        picked["portable"] = take(sources[0].changed(drivername="postgresql+pg8000"))
        folder.save(name, picked | {"spark": take(cluster)})


def main(path):
    with ExitStack() as stack:
        stack.enter_context(chdir(stack.enter_context(tempfile.TemporaryDirectory())))
        _record_files(_Folder(path))
        _record_engines(_Folder(path), stack)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
