"""The steps that a sample, a subset and a refresh share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from dbsample.api.inputs import find_input
from dbsample.common.errors import QueryError, UsageError
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import sql_filter
from dbsample.common.redact import redact
from dbsample.data.frame import Frame
from dbsample.engines import ENGINES
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.methods.job import Job, ranking_of
from dbsample.options.request import Request
from dbsample.options.shares import as_text
from dbsample.outputs.origin import Inputs, Origin
from dbsample.outputs.side_files import SideFiles
from dbsample.sampling.draws import new_seed
from dbsample.sql.literals import HIDDEN, without_literals
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement, build_statement, script_of
from dbsample.version import __version__

if TYPE_CHECKING:
    from dbsample.api.keywords import SampleOptions, SubsetOptions
    from dbsample.api.masks import Masking

# The drawn rows: a subset's by their tables, and a sample's under None.
Frames = dict[Table | None, Frame]
Transform = Callable[[Frames], Frames]

_MANIFEST_FORMAT = 1


class Run:
    """Making one finds the database and reads the query, without connecting."""

    def __init__(self, request: Request, monitor: Monitor | None = None) -> None:
        self.request = request
        self.monitor = monitor or Monitor(request.timeout, request.progress)
        self.side_files = SideFiles(request)
        address, self.query = find_input(request)
        self.inputs = Inputs(address, self.query.read_from)
        self.engine = ENGINES[address.engine]
        self.source_class = self.engine.source()
        self.seed = new_seed() if request.seed is None else request.seed
        self.transforms: list[Transform] = []
        self.masking: Masking | None = None
        self._hide: Callable[[str], str] = str
        if request.masks and not monitor:  # a subset's later roots leave it to the first
            from dbsample.api import masks

            self.masking = masks.Masking(request, self.monitor)
            self.transforms.append(self.masking)

    @contextmanager
    def connect(self, others: Sequence["Run"] = ()) -> Iterator[Source]:
        """A session for this run's query, and for those of a subset's other roots.

        With masks, no value of the source is logged or shown within the block.
        """
        self.monitor.tick(0)
        with self.source_class.open(self.inputs.address, self.monitor) as source:
            if self.masking:
                self._hide = partial(without_literals, syntax=source.dialect.rules.syntax)
            token = sql_filter.set(self._hide if self.masking else None)
            try:
                with source.using(self._check_together(source, others)):
                    yield source
            finally:
                sql_filter.reset(token)

    def writing(self) -> AbstractContextManager[None]:
        return self.masking.naming_rules() if self.masking else nullcontext()

    def stored(self, sql: str) -> str:
        """SQL of the user's, as it may be stored."""
        return redact(self._hide(sql))

    @contextmanager
    def prepare(self, source: Source, columns: Sequence[str] = ()) -> Iterator[Job]:
        """Validate the SQL and open its scan. The block runs within one snapshot.

        `columns` takes the place of the `*` of a table that is given by name.
        """
        dialect, statement = source.dialect, self.statement(source)
        if columns:
            statement = statement.selecting(", ".join(map(dialect.quote, columns)))
        with self._suggesting_names(source, statement), source.scan(statement) as scan:
            ranking = ranking_of(self.request, scan.names, dialect, self.seed)
            yield Job(scan, statement, dialect, self.request, ranking, self.monitor)

    def describe(self, source: Source) -> Sequence[Sequence[object]]:
        """The name and the type of each column."""
        statement = self.statement(source)
        with self._suggesting_names(source, statement):
            return self.engine.listing(source).columns(statement)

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
        may_not_run = request.fast or request.method == "probe"
        return source.adapted(replace(statement, may_not_run=may_not_run))

    def _check_together(self, source: Source, others: Sequence["Run"]) -> Settings:
        """Refuse parameters that no query uses, and return the settings that all share."""
        runs = [self, *others]
        statements = (run.statement(source) for run in runs if run.query.parameters)
        used = {edit.name for statement in statements for edit in statement.edits}
        for name in (name for run in runs for name in run.query.parameters if name not in used):
            raise UsageError(
                f"the parameter {name} is not used: write :{name} in the SQL, outside any quotes, "
                "or drop it."
            )
        scripts = [script_of(run.query.source, source.dialect.rules) for run in runs]
        if any(script.settings != scripts[0].settings for script in scripts):
            raise UsageError("the roots are read in one session: give all the same SET and USE.")
        return scripts[0].settings

    @contextmanager
    def _suggesting_names(self, source: Source, statement: Statement) -> Iterator[None]:
        """To an error about an unknown table or column, add the nearest names."""
        try:
            yield
        except QueryError as error:
            from dbsample.api.suggestions import suggestion

            listing = self.engine.listing(source)
            if hint := suggestion(str(error), statement, listing, source.dialect):
                error.args = (f"{error.args[0]}\n{hint}",)
            raise

    def origin(self, job: Job) -> Origin:
        return Origin(self.inputs, job.scan.tables_read, job.scan.database)

    def transform(self, frames: Frames) -> Frames:
        """The one place where rows can change between being drawn and being written."""
        for transform in self.transforms:
            frames = transform(frames)
        return frames

    def add_recipe(
        self, options: "SampleOptions | SubsetOptions", seed: int | None, links: Sequence[str] = ()
    ) -> None:
        """Have the recipe, if one is wanted, written with the other outputs."""
        if options.save_recipe:
            from dbsample.api.recipes import recipe_of

            masks = self.masking.for_a_recipe if self.masking else None
            self.side_files.texts["--save-recipe"] = recipe_of(options, seed, links, masks)

    def manifest(self, **outcome: Any) -> dict[str, Any]:
        """Enough to take the sample again, and no secret."""
        where, request, address = self.query.where, self.request, self.inputs.address
        return {
            "format": _MANIFEST_FORMAT,
            "version": __version__,
            "source": address.label if address.data else self.stored(self.query.source),
            "where": where and self.stored(where),
            **({"params": self._stored_parameters()} if self.query.parameters else {}),
            **({"column_choice": request.column_choice} if request.column_choice else {}),
            "db": None if address.data else address.label,
            "k": request.k,
            "shuffle": request.shuffle,
            "design": request.design,
            **({"split": as_text(request.shares)} if request.shares else {}),
            **({"fast": True} if request.fast and request.method == "auto" else {}),
            **({"mask": self.masking.rules} if self.masking else {}),
            **outcome,
            "seconds": round(self.monitor.seconds, 3),
        }

    def _stored_parameters(self) -> dict[str, Any]:
        from dbsample.options.params import to_stored, without_passwords

        if self.masking:
            return dict.fromkeys(self.query.parameters, HIDDEN)
        return to_stored(without_passwords(self.query.parameters))
