"""A new subset's tables, which are filled under scratch names and take their own in one RENAME.

Their keys and triggers go with them. Views, routines and sequences cannot, so they are made after
the RENAME. While they are, a journal table lists the whole copy, for the next run to undo it.
"""

import re
import secrets
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from dbsample.common.monitor import Incomplete, Monitor
from dbsample.engines.base.connection import DatabaseError, OutcomeUnknown
from dbsample.engines.base.definitions import Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.code import PROGRAMS, Code, Made, edited, made_by
from dbsample.engines.mysql.connection import MysqlConnection, is_lost
from dbsample.engines.mysql.definitions import without_sequence_defaults
from dbsample.engines.mysql.renaming import rename, undoing_on_failure, unseen
from dbsample.sql.batches import in_batches

_SCRATCH, _JOURNAL = "dbsample_part_", "dbsample_unfinished_"
_LEFT_OVER = re.compile(rf"({_SCRATCH}|{_JOURNAL})([0-9a-f]{{12}})(_[0-9]+)?")
_OF_THE_SESSION = ("SET sql_mode", "SET @dbsample_mode")
_INTERRUPTED = "1317"
_A_STATEMENT = 500  # tables to drop, or rows of the journal


def scratch_name(run: str = "", number: int = 0) -> str:
    return f"{_SCRATCH}{run or secrets.token_hex(6)}_{number}"


class Staging:
    def __init__(
        self,
        connection: MysqlConnection,
        database: str,
        monitor: Monitor,
        execute: Callable[[str], None],
    ) -> None:
        self.run = secrets.token_hex(6)
        self.scratch: dict[str, str] = {}  # by each table's own name
        self.rows: Counter[str] = Counter()
        self.refused: list[Loss] = []
        self._is_renamed = False
        self._is_final = False  # whether the RENAME stays after a failure
        self._connection, self._database = connection, database
        self._monitor, self._execute = monitor, execute
        self._postponed: list[str] = []

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """A block that defines and fills the tables. They get their names when it succeeds."""

        def undo(connection: MysqlConnection) -> None:
            Leftovers(connection, self._database).remove_own(self.run)
            self._is_renamed = self._is_final

        try:
            with undoing_on_failure(self._connection, undo):
                with unseen():
                    yield
                self._publish()
        except OutcomeUnknown:
            raise
        except DatabaseError as error:
            message = self.with_own_names(str(error))
            if not self._is_renamed:
                raise DatabaseError(message, code=error.code) from error
            raise OutcomeUnknown(
                f"{message}\nThe tables may be there with all their rows, but without some views, "
                "routines, triggers or sequences. Run it again, which makes the copy anew."
            ) from error

    def define_all(self, statements: Sequence[str]) -> None:
        made = [each for sql in statements if (each := made_by(sql))]
        self._check_names_are_free([each for each in made if each.kind not in ("TABLE", "TRIGGER")])
        for kind, name in made:  # first, as a key may refer to a table that comes later
            if kind == "TABLE":
                self.scratch[name] = scratch_name(self.run, len(self.scratch) + 1)
        for sql in statements:
            self._monitor.check()
            self._define(sql)

    def _publish(self) -> None:
        """Give the tables their names, and make the rest."""
        renames, journal = dict(self.scratch), _JOURNAL + self.run
        if later := [made for sql in self._postponed if (made := made_by(sql))]:
            renames[journal] = self._write_journal(later)
        self._monitor.check()
        rename(self._connection, [(self._sql(old), self._sql(new)) for new, old in renames.items()])
        self._is_renamed = True
        if later:
            for sql in self._postponed:
                self._create(sql)
            self._connection.commit_by(f"DROP TABLE {self._sql(journal)}")

    def with_own_names(self, message: str) -> str:
        own = {scratch: name for name, scratch in self.scratch.items()}
        return _LEFT_OVER.sub(lambda match: own.get(match[0], match[0]), message)

    def _define(self, sql: str) -> None:
        made = made_by(sql)
        if made and made.kind == "TABLE":
            sql, alterations = without_sequence_defaults(sql, made.name)
            self._postponed += alterations
            self._execute(self._redirected(sql, ("TABLE", "REFERENCES")))
        elif sql.startswith("ALTER TABLE"):
            self._execute(self._redirected(sql, ("TABLE", "REFERENCES")))
        elif made and made.kind == "TRIGGER":
            self._create(self._redirected(sql, ("ON",), most=1))
        else:
            self._postponed.append(sql)
            if sql.startswith(_OF_THE_SESSION):
                self._execute(sql)

    def _redirected(self, sql: str, after: Sequence[str], most: int | None = None) -> str:
        """The SQL, with a scratch name for each table that follows one of these keywords."""
        code = Code(sql, "ANSI_QUOTES")
        places = [index + 1 for index in range(len(code.tokens)) if code.word(index) in after]
        edits = [
            (code.tokens[index].start, code.tokens[index].end, f"`{scratch}`")
            for index in places[:most]
            if (scratch := self.scratch.get(code.name(index)))
        ]
        return edited(sql, edits)

    def _create(self, sql: str, made: Made | None = None) -> None:
        """A program that the server refuses is no reason to give up the tables."""
        try:
            self._execute(sql)
        except DatabaseError as error:
            made = made or made_by(sql)
            if (
                not made
                or made.kind not in PROGRAMS
                or is_lost(error)
                or error.code == _INTERRUPTED
            ):
                raise
            why = self.with_own_names(str(error))
            self.refused.append(loss := Loss(made.kind.lower(), f"{made.name} ({why})"))
            self._monitor.notify(Incomplete(f"not carried over: {loss}"))

    def _check_names_are_free(self, made: Sequence[tuple[str, str]]) -> None:
        """Refuse names that are taken, so that undoing the copy can drop nothing else."""
        if not made:
            return
        connection, database = self._connection, self._database
        tables = {name for (name,) in connection.catalog("table_name", "tables", database)}
        listed = "routine_type, LOWER(routine_name)"
        routines = connection.catalog(listed, "routines", database, "routine_schema")
        for kind, name in made:
            is_relation = kind in ("VIEW", "SEQUENCE")
            if (
                connection.table_key(name) in tables
                if is_relation
                else ([kind, name.lower()] in routines)
            ):
                raise DatabaseError(f'{kind.lower()} "{name}" already exists')

    def _write_journal(self, later: Sequence[tuple[str, str]]) -> str:
        journal, run = scratch_name(self.run), self._connection.run
        run(
            f"CREATE TABLE {self._sql(journal)} (place INT PRIMARY KEY, kind VARCHAR(9), "
            "name VARCHAR(64), row_count BIGINT) CHARACTER SET utf8mb4 "
            "COMMENT 'This copy is unfinished. Run dbsample again.'"
        )
        entries = [*(("TABLE", name) for name in self.scratch), *later]
        values = [
            f"({place}, '{kind}', _utf8mb4 X'{name.encode().hex()}', {self.rows[name]})"
            for place, (kind, name) in enumerate(entries)
        ]
        for some in in_batches(values, _A_STATEMENT):
            run(f"INSERT INTO {self._sql(journal)} VALUES {', '.join(some)}")
        return journal

    def _sql(self, name: str) -> str:
        return self._connection.dialect.table_sql(Table(self._database, name))


class Leftovers:
    """What runs that failed or were killed have left in a database."""

    def __init__(self, connection: MysqlConnection, database: str) -> None:
        self._connection, self._database = connection, database
        names = (name for (name,) in connection.catalog("table_name", "tables", database))
        self._found = [match for name in names if (match := _LEFT_OVER.fullmatch(name))]

    def __bool__(self) -> bool:
        return bool(self._found)

    def remove_own(self, run: str) -> None:
        own = [match for match in self._found if match[2] == run]
        self._drop([match[0] for match in own if match[1] == _SCRATCH])
        if any(match[1] == _JOURNAL for match in own):
            self._undo(run, self._entries(run))

    def remove_all(self, wanted: Iterable[str], monitor: Monitor) -> None:
        """The database's lock must be held. `wanted` are the tables that this run will write."""
        with suppress(DatabaseError):  # scratch tables are in no run's way
            self._drop([match[0] for match in self._found if match[1] == _SCRATCH])
        names = set(wanted)
        for run in (match[2] for match in self._found if match[1] == _JOURNAL):
            entries = self._entries(run)
            counts = {name: count for kind, name, count in entries if kind == "TABLE"}
            if names.isdisjoint(counts):
                continue
            if self._are_untouched(_JOURNAL + run, counts):
                self._undo(run, entries)
                monitor.notify("the unfinished copy that an earlier run left there is removed")
            else:
                monitor.notify(
                    Incomplete(
                        "an earlier run left the target without some views, routines or sequences, "
                        f"and its tables were changed since. {_JOURNAL}{run} lists what to check"
                    )
                )

    def _entries(self, run: str) -> list[list[str]]:
        """The kind, name and number of rows of each thing, the last made first."""
        rows = self._connection.run(
            f"SELECT kind, name, row_count FROM {self._sql(_JOURNAL + run)} ORDER BY place DESC"
        )
        return [row for row in rows if row[0] in ("TABLE", "SEQUENCE", *PROGRAMS)]

    def _are_untouched(self, journal: str, counts: dict[str, str]) -> bool:
        """The server forgets the time of a table's last change when it stops."""
        connection, listed = self._connection, "table_name, create_time, update_time"
        fresh = {} if connection.is_mariadb else {"information_schema_stats_expiry": 0}
        with connection.settings(fresh):
            times = {
                row[0]: row[1:] for row in connection.catalog(listed, "tables", self._database)
            }
        return all(
            (found := times.get(connection.table_key(name)))
            and (found[1] or "") <= times[journal][0]
            and connection.run(f"SELECT count(*) FROM {self._sql(name)}") == [[count]]
            for name, count in counts.items()
        )

    def _undo(self, run: str, entries: list[list[str]]) -> None:
        """The tables leave their names at once, with the journal, so this too can be cut off."""
        connection = self._connection
        for kind, name, _ in entries:
            if kind in PROGRAMS:
                with suppress(DatabaseError):  # if it was never made, the right may be lacking
                    connection.run(f"DROP {kind} IF EXISTS {self._sql(name)}")
        present = {name for (name,) in connection.catalog("table_name", "tables", self._database)}
        names = [
            name
            for kind, name, _ in entries
            if kind not in PROGRAMS and connection.table_key(name) in present
        ]
        scratch = {name: scratch_name(run, n) for n, name in enumerate([_JOURNAL + run, *names])}
        # Tables go before sequences, as one cannot be opened without those that it uses.
        sequences = {name for kind, name, _ in entries if kind == "SEQUENCE"}
        ordered = sorted(scratch, key=sequences.__contains__)
        rename(connection, [(self._sql(name), self._sql(scratch[name])) for name in ordered])
        self._drop(list(scratch.values()))

    def _drop(self, names: Sequence[str]) -> None:
        for some in in_batches(names, _A_STATEMENT):
            with self._connection.settings({"foreign_key_checks": 0}):
                self._connection.run(f"DROP TABLE IF EXISTS {', '.join(map(self._sql, some))}")

    def _sql(self, name: str) -> str:
        return self._connection.dialect.table_sql(Table(self._database, name))
