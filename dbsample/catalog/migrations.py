"""Bringing a catalog to this release's revision.

Alembic works offline here: it writes the SQL, and the target's own session runs it. So a migration
shares the transaction of the data, and DuckDB needs no SQLAlchemy dialect.
"""

import io
import threading
from functools import cache
from pathlib import Path

from dbsample.common.errors import OutputError, shown
from dbsample.common.messages import option
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Target
from dbsample.version import __version__

RUNS, VERSION = "dbsample_runs", "dbsample_version"

_IN_A_WHEEL = Path(__file__).with_name("alembic")
FOLDER = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else Path(__file__).parents[2] / "alembic"

_ONE_AT_A_TIME = threading.Lock()  # Alembic's `context` and `op` are global


@cache
def revisions(folder: Path) -> list[str]:
    """The revisions, from the files' names, so that Alembic is imported only when it has work."""
    return sorted(path.name.partition("_")[0] for path in folder.glob("versions/[0-9]*.py"))


def revision_in(target: Target, schema: str) -> str | None:
    """The catalog's revision, or None if it is not whole. An unknown revision is refused."""
    version = Table(schema, VERSION)
    if not target.has(version):
        return None
    rows = target.query(f"SELECT version_num FROM {target.dialect.table_sql(version)}")
    for (revision,) in rows:
        if revision not in revisions(FOLDER):
            raise OutputError(
                f"the catalog {RUNS} is at revision {shown(revision)}, from a newer release than "
                f"dbsample {__version__}. Upgrade dbsample, or write with {option('--no-record')}."
            )
    return rows[0][0] if rows and target.has(Table(schema, RUNS)) else None


def upgrade(target: Target, schema: str, *, create: bool) -> bool:
    """Migrate if need be, and return whether there is a catalog now."""
    revision = revision_in(target, schema)
    if revision == revisions(FOLDER)[-1] or not (revision or create):
        return revision is not None
    version = Table(schema, VERSION)
    target.lock(version)
    revision = revision_in(target, schema)  # another run may have had the lock first
    if revision != revisions(FOLDER)[-1]:
        target.check_ddl()
        if revision is None and target.has(version):  # Alembic starts by creating it
            target.execute(f"DROP TABLE {target.dialect.table_sql(version)}")
        for sql in _statements(target.dialect.sqlalchemy_name, schema, revision):
            target.execute(sql)
    return True


class _Statements(io.StringIO):
    """Alembic writes each statement, and each comment, in one call."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def write(self, text: str) -> int:
        if not text.startswith("--"):
            self.found.append(text.strip().removesuffix(";"))
        return len(text)


def _statements(dialect: str, schema: str, revision: str | None) -> list[str]:
    from alembic import command
    from alembic.config import Config
    from sqlalchemy.sql import quoted_name

    output = _Statements()
    attributes = {"dialect": dialect, "schema": quoted_name(schema, True), "version_table": VERSION}
    config = Config(output_buffer=output, attributes=attributes)
    config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    with _ONE_AT_A_TIME:
        command.upgrade(config, f"{revision}:head" if revision else "head", sql=True)
    return output.found
