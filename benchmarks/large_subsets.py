"""A subset of TPC-H from 10,000 customers, and one of large values, as the whole command."""

import json
import shlex
import statistics
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.data import Databases
from benchmarks.measure import COMMAND, Result, Usage, compare, usage_of
from benchmarks.tpch import Tpch
from tests.support import postgres
from tests.support.processes import conda_program

_ROUNDS = 3
_PATIENCE = 180  # seconds, for a rival
_CUSTOMERS = "c_custkey <= 10000"  # as the rivals cannot sample
_BLOBS = """
CREATE TABLE blobs (id int PRIMARY KEY, body bytea);
ALTER TABLE blobs ALTER body SET STORAGE EXTERNAL;
INSERT INTO blobs SELECT i, decode(repeat(md5(i::text), 12500), 'hex')
FROM generate_series(1, 5000) i"""

_tpch = cache(Tpch)


def on_postgresql(databases: Databases) -> Iterator[Result]:
    source, server, folder = _tpch(databases).postgres, databases.postgres_server, databases.folder
    programs = postgres.binaries()

    def dump(result: Any, target: Any) -> list[list[object]]:
        return [[programs / "pg_dump", result.url], [programs / "psql", "-Xq", target.url]]

    plain, theirs = _against_a_dump(server, source, dump)
    yield from _judged("to itself, against `pg_dump \\| psql`", plain, theirs, 2, 250)
    masked, theirs = _against_a_dump(server, source, dump, "--mask", "auto")
    yield from _judged("the same with `--mask auto`", masked, theirs, 4, 400)

    for name, output in {
        "to a Parquet folder": ["-o", f"{folder}/parquet/", "--format", "parquet"],
        "to SQLite": ["--into-db", folder / "subset.db"],
    }.items():
        yield _memory(f"{name} (one run)", _subset(source, *output), 400)

    manifests, counts = [folder / "small.json", folder / "large.json"], []
    runs = []
    for customers, manifest in zip((10_000, 100_000), manifests, strict=True):
        with server.database() as target:
            flags = ["--max-rows", 10**8, "--manifest", manifest, "--into-db", target.url]
            runs.append(_subset(source, *flags, customers=customers))
        counts.append(sum(table["rows"] for table in json.loads(manifest.read_text())["tables"]))
    (small, large), times = runs, counts[1] / counts[0]
    each = (large.megabytes - small.megabytes) * 1e6 / (counts[1] - counts[0])
    yield Result(
        f"100,000 customers, {times:.1f} times the rows (one run)",
        f"{large.seconds:.3g} s, {large.megabytes:.0f} MB",
        f"{small.seconds:.3g} s, {small.megabytes:.0f} MB",
        f"{large.seconds / small.seconds:.2f}; {each:.0f} bytes for each more row",
        "linear within a fifth, and at most 80 bytes",
        large.seconds / small.seconds <= 1.2 * times and each <= 80,
        is_growth=True,
    )

    with server.database() as blobs, server.database() as target:
        blobs.run(_BLOBS)
        flags = ["--related", "-q", "--db", blobs.url, "--into-db", target.url]
        used = usage_of(COMMAND, "blobs", "-k", 5000, *flags)
        assert target.run("SELECT sum(length(body)) FROM blobs") == [(10**9,)]
    yield _memory("1 GB in values of 200 kB (one run)", used, 250)


def on_mysql(databases: Databases) -> Iterator[Result]:
    tpch = _tpch(databases)

    def dump(result: Any, target: Any) -> list[list[object]]:
        login = ["--no-defaults", "-h127.0.0.1", f"-P{result.port}", "-uroot"]
        return [
            [conda_program("mysql84", program), *login, db.url.rpartition("/")[2]]
            for program, db in (("mysqldump", result), ("mysql", target))
        ]

    ours, theirs = _against_a_dump(tpch.mysql_server, tpch.mysql, dump)
    yield from _judged("to itself, against `mysqldump \\| mysql`", ours, theirs, 2, 250)


def against_other_tools(databases: Databases) -> Iterator[Result]:
    """Each does as much of the job as it can, in one run."""
    source, server = _tpch(databases).postgres, databases.postgres_server
    with server.database() as target:
        ours = _subset(source, "--where", _CUSTOMERS, "--into-db", target.url)
        yield Result(f"dbsample, {_count(target):,} rows", _told(ours))
    for name, commands in {"bauta": _bauta, "dbslice": _dbslice}.items():
        with server.database() as target:
            try:
                script = _joined(commands(source, target, databases.folder), " && ")
                theirs = usage_of("timeout", _PATIENCE, "sh", "-c", script)
            except subprocess.CalledProcessError as error:
                how = f"stopped after {_PATIENCE} s" if error.returncode == 124 else "failed"
                yield Result(name, _told(ours), how)
                continue
            result = compare(f"{name}, {_count(target):,} rows", ours.seconds, theirs.seconds)
            yield replace(result, ours=_told(ours), theirs=_told(theirs))


def _bauta(source: Any, target: Any, folder: Path) -> list[list[object]]:
    """It brings the customers' children and the parents of those, and no secondary index."""
    (folder := folder / "bauta").mkdir()
    connections = {
        name: {"type": "postgresql", "host": "127.0.0.1", "port": db.port, "user": "postgres"}
        | {"password": "none", "database": db.url.rpartition("/")[2]}
        for name, db in {"source": source, "target": target}.items()
    }
    (folder / "connections.yaml").write_text(json.dumps(connections))
    program, common = Path(COMMAND).with_name("bauta"), ["--config", folder, "--quiet"]
    between = [*common, "--connection", "source", "--target", "target"]
    jobs = ["--root", "customer", "--where", _CUSTOMERS, "--output", folder / "jobs.yaml"]
    return [
        [program, "schema", *between, "--all-tables", "--apply"],
        [program, "subset", *between, *jobs],
        [program, "run", *common],
    ]


def _dbslice(source: Any, target: Any, folder: Path) -> list[list[object]]:
    """It writes a script of the rows alone, so pg_dump makes the tables."""
    program, script = Path(COMMAND).with_name("dbslice"), folder / "dbslice.sql"
    dump, psql = (postgres.binaries() / name for name in ("pg_dump", "psql"))
    seeds = ["--seed", f"customer:{_CUSTOMERS}", "--max-seed-rows", 10_000, "--depth", 4]
    return [
        [program, "extract", source.url, *seeds, "--no-progress", "--out-file", script],
        [dump, "--schema-only", "-f", folder / "schema.sql", source.url],
        *(  # in two sessions, as the first clears the search path
            [psql, "-Xq", "-v", "ON_ERROR_STOP=1", "-f", each, target.url]
            for each in (folder / "schema.sql", script)
        ),
    ]


def _against_a_dump(
    server: Any, source: Any, dump: Callable[[Any, Any], list[list[object]]], *flags: object
) -> tuple[Usage, float]:
    """The rival copies the finished subset, so it has no rows to choose."""
    ours, theirs = [], []
    for _ in range(_ROUNDS):
        with server.database() as result, server.database() as copy:
            ours.append(_subset(source, "--into-db", result.url, *flags))
            theirs.append(usage_of("sh", "-c", _joined(dump(result, copy), " | ")).seconds)
            assert _count(copy) == _count(result) > 10**6
    return Usage(*map(statistics.median, zip(*ours, strict=True))), statistics.median(theirs)


def _subset(source: Any, *flags: object, customers: int = 10_000) -> Usage:
    sample = ["customer", "-k", customers, "--seed", 1, "--app", "-q", "--db", source.url]
    return usage_of(COMMAND, *sample, *flags)


def _judged(name: str, ours: Usage, theirs: float, slower: float, most: int) -> Iterator[Result]:
    yield compare(name, ours.seconds, theirs, slower=slower)
    peak = f"{ours.megabytes:.0f} MB"
    yield Result("its peak memory", peak, target=f"at most {most} MB", met=ours.megabytes <= most)


def _memory(name: str, used: Usage, most: int) -> Result:
    return Result(name, _told(used), target=f"at most {most} MB", met=used.megabytes <= most)


def _told(used: Usage) -> str:
    return f"{used.seconds:.3g} s, {used.megabytes:.0f} MB"


def _count(db: Any) -> int:
    return sum(db.run(f"SELECT count(*) FROM {table}")[0][0] for table in db.tables())


def _joined(commands: list[list[object]], separator: str) -> str:
    return separator.join(shlex.join(map(str, command)) for command in commands)
