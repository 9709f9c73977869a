"""The steps of a run, and the code that it loads."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import dbsample
from dbsample import ToFile, ToTable
from dbsample.api.run import Run
from tests.support.embedded import Sqlite


@pytest.fixture
def hidden_statuses(monkeypatch):
    def hide(frame):
        columns = [
            replace(c, texts=["hidden"] * frame.length, objects=None) if c.name == "status" else c
            for c in frame.columns
        ]
        return replace(frame, columns=columns)

    def transform(self, frames, spool=None, written=None):
        return {key: hide(frame) for key, frame in frames.items()}

    monkeypatch.setattr(Run, "transform", transform)


@pytest.mark.parametrize("kind", ["sample", "refresh", "subset"])
def test_every_kind_of_run_writes_the_transformed_rows(hidden_statuses, kind):
    if kind == "subset":
        dbsample.subset("orders", 9, db="demo", output="out.sql", into_db="out.db")
    else:
        table = ToTable("orders", "out.db", since="id" if kind == "refresh" else None)
        dbsample.sample("orders", 9, db="demo", to=[ToFile("out.sql"), table])
    assert Sqlite("out.db").run("SELECT DISTINCT status FROM orders") == [("hidden",)]
    assert Path("out.sql").read_text().count("'hidden'") == 9


def test_a_plain_csv_loads_only_what_it_uses(pg):
    script = "import sys; from dbsample.cli.run import run; run(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "SELECT 1", "--db", pg.url, "-o", "out.csv"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "dbsample.engines.postgres.source" in loaded
    unused = ("pydantic", "rich", "sqlalchemy", "alembic", "sqlite3", "pymysql", "dbsample.catalog")
    unused += ("dbsample.subsets", "dbsample.outputs.tables", "dbsample.masking", "fastfpe")
    assert [m for m in loaded if m.startswith(unused) or m.endswith((".target", ".schema"))] == []
