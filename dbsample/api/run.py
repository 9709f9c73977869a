"""The steps that a sample, a subset and a refresh share."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from dbsample.api.roots import Root
from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import sql_filter
from dbsample.common.redact import redact
from dbsample.data.frame import Frame
from dbsample.data.spool import Spool
from dbsample.engines import ENGINES
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.methods.job import Job
from dbsample.options.methods import Method
from dbsample.options.query import Query
from dbsample.options.request import Request
from dbsample.options.shares import as_text
from dbsample.outputs.origin import Inputs, Origin
from dbsample.outputs.side_files import SideFiles
from dbsample.sql.literals import HIDDEN, without_literals
from dbsample.sql.script import Settings
from dbsample.sql.statement import script_of
from dbsample.version import __version__

if TYPE_CHECKING:
    from dbsample.api.keywords import SampleOptions, SubsetOptions
    from dbsample.api.masks import Masking
    from dbsample.masking.leaks.check import LeakCheck
    from dbsample.subsets.data import SubsetData
    from dbsample.subsets.login import Login

# The drawn rows: a subset's by their tables, and a sample's under None.
Frames = dict[Table | None, Frame]

_MANIFEST_FORMAT = 1
_LITERAL, _COMMENT = re.compile(r"'(?:[^'\n]|'')+'"), re.compile(r"(?m)(?:^|  )# .*")
_SIDE_FILES = {"--manifest": "manifest", "--report": "report", "--save-recipe": "recipe"}


class Run:
    """Making one finds the database and reads the queries, without connecting.

    With masks, no value of the source is logged or shown from `connect` to the end of the run's
    own `with` block.
    """

    def __init__(self, request: Request, roots: Sequence[Request] = ()) -> None:
        """`roots` has the request of each sample, if it is not `request` itself."""
        self.monitor = Monitor(request.timeout, request.progress)
        self.side_files = SideFiles(request)
        self.roots = [Root(each, self.monitor) for each in roots or [request]]
        first = self.roots[0]
        self.inputs = Inputs(first.address, first.query.read_from)
        self.engine = ENGINES[first.address.engine]
        self.source_class = self.engine.source()
        self.masking: Masking | None = None
        self.leak_check: LeakCheck[Table | None] | None = None  # once the rows are masked
        self.login: Login | None = None  # once a subset's account is found
        self._hide: Callable[[str], str] = str
        self._until_the_end = ExitStack()
        if request.masks:
            from dbsample.api import masks

            self.masking = masks.Masking(request, self.monitor)

    @property
    def request(self) -> Request:
        return self.roots[0].request

    @property
    def query(self) -> Query:
        return self.roots[0].query

    @property
    def seed(self) -> int:
        return self.roots[0].seed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._until_the_end.close()

    @contextmanager
    def connect(self) -> Iterator[Source]:
        """One session for all of the roots."""
        self.monitor.tick(0)
        with self.source_class.open(self.inputs.address, self.monitor) as source:
            if self.masking:
                self._hide = partial(without_literals, syntax=source.dialect.rules.syntax)
            token = sql_filter.set(self._hide if self.masking else None)
            self._until_the_end.callback(sql_filter.reset, token)
            with source.using(self._check_together(source)):
                yield source

    def writing(self) -> AbstractContextManager[None]:
        return self.masking.naming_rules() if self.masking else nullcontext()

    def stored(self, sql: str) -> str:
        """SQL of the user's, as it may be stored."""
        return redact(self._hide(sql))

    def prepare(self, source: Source) -> AbstractContextManager[Job]:
        """Open the scan of a run that has one root."""
        [root] = self.roots
        return root.prepare(source)

    def _check_together(self, source: Source) -> Settings:
        """Refuse parameters that no query uses, and return the settings that all share."""
        roots = self.roots
        statements = (root.statement(source) for root in roots if root.query.parameters)
        used = {edit.name for statement in statements for edit in statement.edits}
        for name in (name for root in roots for name in root.query.parameters if name not in used):
            raise UsageError(
                f"the parameter {name} is not used: write :{name} in the SQL, outside any quotes, "
                "or drop it."
            )
        scripts = [script_of(root.query.source, source.dialect.rules) for root in roots]
        if any(script.settings != scripts[0].settings for script in scripts):
            raise UsageError("the roots are read in one session: give all the same SET and USE.")
        return scripts[0].settings

    def origin(self, job: Job) -> Origin:
        return Origin(self.inputs, job.scan.tables_read, job.scan.database, job.statement.sql)

    def transform(
        self, frames: Frames, spool: Spool | None = None, written: Sequence[int] | None = None
    ) -> Frames:
        """The one place where rows can change between being drawn and being written.

        Every value that any output gets is in the result, and no output has been touched yet.
        `written` has the places of a sample's columns that are not left out.
        """
        if not self.masking:
            return self.login.granted(frames, frames, None, spool) if self.login else frames
        from dbsample.masking.leaks.check import LeakCheck

        masked = self.masking.apply(frames, spool)
        names = None if written is None else frames[None].select(written).names
        masker, applier = self.masking.masker, self.masking.applier
        spared = self.login.spared if self.login else ()
        self.leak_check = LeakCheck(
            masker, applier, self.monitor.check, self.monitor.notify, spared
        )
        masked = self.leak_check.of_rows(frames, masked, spool, names)
        if self.login:
            masked = self.login.granted(frames, masked, masker, spool)
        masked = self.masking.database.finished(frames, masked)
        self.masking.finish()
        return masked

    def checked(self, data: "SubsetData") -> "SubsetData":
        """A subset whose definitions and large objects have been through the leak check."""
        if not self.leak_check:
            return data
        from dbsample.api.leak_check import checked_subset

        return checked_subset(data, self.leak_check)

    def add_side_file(self, flag: str, text: str, values: Sequence[str] = ()) -> None:
        """Have the report or the recipe written with the other outputs."""
        if self.leak_check:
            remedy = f"Choose the rows by a value that is not masked, or drop {option(flag)}."
            self.leak_check.of_a_side_file(_SIDE_FILES[flag], text, remedy, values)
        self.side_files.texts[flag] = text

    def add_recipe(
        self, options: "SampleOptions | SubsetOptions", seed: int | None, links: Sequence[str] = ()
    ) -> None:
        """Have the recipe, if one is wanted, written with the other outputs."""
        if options.save_recipe:
            from dbsample.api.recipe_saving import recipe_of

            masks = self.masking.for_a_recipe if self.masking else None
            text = recipe_of(options, seed, links, masks)
            values = [str(value) for root in self.roots for value in root.query.parameters.values()]
            values += (
                found[1:-1].replace("''", "'") for found in _LITERAL.findall(_COMMENT.sub("", text))
            )
            self.add_side_file("--save-recipe", text, values)

    def manifest(self, **outcome: Any) -> dict[str, Any]:
        """The manifest, which has enough to take the sample again, and no secret."""
        where, request, address = self.query.where, self.request, self.inputs.address
        manifest = {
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
            **({"fast": True} if request.fast and request.method == Method.AUTO else {}),
            **({"mask": self.masking.rules} if self.masking else {}),
            **outcome,
            "seconds": round(self.monitor.seconds, 3),
        }
        return manifest | self._after_the_leak_check(manifest)

    def _after_the_leak_check(self, manifest: dict[str, Any]) -> dict[str, Any]:
        """Search the manifest, of which a catalog keeps a part, and tell what the check did."""
        if not self.leak_check:
            return {}
        if "--manifest" in self.side_files.paths or "subset" not in manifest:
            remedy = "Take that value out of the rules, the query and the names of the columns."
            text = json.dumps(manifest, ensure_ascii=False, default=str)
            self.leak_check.of_a_side_file("manifest", text, remedy)
        outcome = self.leak_check.outcome
        files = [_SIDE_FILES[flag] for flag in self.side_files.paths]
        return {"leak_check": vars(outcome) | {"searched": [*outcome.searched, *files]}}

    def _stored_parameters(self) -> dict[str, Any]:
        from dbsample.options.params import to_stored, without_passwords

        if self.masking:
            return dict.fromkeys(self.query.parameters, HIDDEN)
        return to_stored(without_passwords(self.query.parameters))
