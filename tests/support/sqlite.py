"""A SQLite file, with the same few methods as the servers' databases."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass


@dataclass(frozen=True)
class Sqlite:
    url: str
    engine = "sqlite"

    @property
    def sqlalchemy_url(self):
        return f"sqlite:///{self.url}"

    def connect(self):
        return closing(sqlite3.connect(self.url, isolation_level=None))

    def run(self, sql):
        with self.connect() as connection:
            if sql.split()[0] in ("SELECT", "WITH", "PRAGMA"):
                return connection.execute(sql).fetchall()
            connection.executescript(sql)
            return None

    def tables(self):
        return {row[0] for row in self.run("SELECT name FROM sqlite_master WHERE type = 'table'")}
