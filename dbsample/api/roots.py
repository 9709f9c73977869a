"""One query of a run. A sample has one, and a subset may have several."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from dbsample.api.inputs import find_input
from dbsample.common.errors import QueryError, add_line
from dbsample.common.monitor import Monitor
from dbsample.engines import ENGINES
from dbsample.engines.base.source import Source
from dbsample.methods.job import Job, ranking_of
from dbsample.options.methods import Method
from dbsample.options.request import Request
from dbsample.sampling.draws import new_seed
from dbsample.sql.statement import Statement, build_statement, script_of


class Root:
    """Making one finds the database and reads the query, without connecting."""

    def __init__(self, request: Request, monitor: Monitor) -> None:
        self.request = request
        self.address, self.query = find_input(request)
        self.seed = new_seed() if request.seed is None else request.seed
        self._monitor = monitor

    @contextmanager
    def prepare(self, source: Source, columns: Sequence[str] = ()) -> Iterator[Job]:
        """Validate the SQL and open its scan. The block runs within one snapshot.

        `columns` is the SQL that takes the place of the `*` of a table that is given by name.
        """
        dialect, statement = source.dialect, self.statement(source)
        if columns:
            statement = statement.selecting(", ".join(columns))
        with self._suggesting_names(source, statement), source.scan(statement) as scan:
            ranking = ranking_of(self.request, scan.names, dialect, self.seed)
            yield Job(scan, statement, dialect, self.request, ranking, self._monitor)

    def describe(self, source: Source) -> Sequence[Sequence[object]]:
        """The name and the type of each column."""
        statement = self.statement(source)
        with self._suggesting_names(source, statement):
            return ENGINES[self.address.engine].listing(source).columns(statement)

    def statement(self, source: Source) -> Statement:
        dialect, query, request = source.dialect, self.query, self.request
        script, parameters = script_of(query.source, dialect.rules), None
        if query.parameters or script.variables:
            from dbsample.sql.parameters import Parameters

            parameters = Parameters(
                dialect.value_sql, dialect.quote, query.parameters, script.variables
            )
        statement = build_statement(
            query.source, query.where, dialect.rules, dialect.spell, script, parameters
        )
        may_not_run = request.fast or request.method == Method.PROBE
        return source.adapted(replace(statement, may_not_run=may_not_run))

    @contextmanager
    def _suggesting_names(self, source: Source, statement: Statement) -> Iterator[None]:
        """To an error about an unknown table or column, add the nearest names."""
        try:
            yield
        except QueryError as error:
            from dbsample.api.suggestions import suggestion

            listing = ENGINES[self.address.engine].listing(source)
            if hint := suggestion(str(error), statement, listing, source.dialect):
                add_line(error, hint)
            raise
