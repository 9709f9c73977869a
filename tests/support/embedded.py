"""SQLite and DuckDB files, with the same few methods as the servers' databases."""

import sqlite3
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import duckdb

from tests.support.processes import feed, find_program


@dataclass(frozen=True)
class Sqlite:
    url: str
    engine = "sqlite"

    @property
    def sqlalchemy_url(self):
        return f"sqlite:///{self.url}"

    def connect(self):
        return closing(sqlite3.connect(self.url, isolation_level=None))

    def load(self, script):
        feed([find_program("sqlite3"), "-bail", self.url], script)

    def run(self, sql):
        with self.connect() as connection:
            if sql.split()[0] in ("SELECT", "WITH", "PRAGMA"):
                return connection.execute(sql).fetchall()
            connection.executescript(sql)
            return None

    def tables(self):
        return {row[0] for row in self.run("SELECT name FROM sqlite_master WHERE type = 'table'")}


@dataclass(frozen=True)
class Duckdb:
    url: str
    engine = "duckdb"

    def connect(self):
        return duckdb.connect(self.url)

    def load(self, script):
        feed([Path(sys.executable).with_name("duckdb"), "-bail", self.url], script)

    def run(self, sql):
        with self.connect() as connection:
            return connection.execute(sql).fetchall()

    def tables(self):
        return {row[0] for row in self.run("SELECT table_name FROM duckdb_tables()")}
