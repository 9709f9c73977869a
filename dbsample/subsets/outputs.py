"""Where a subset can go: a database, one SQL script, or a folder with a file for each table."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

from dbsample.common.errors import OutputError, UsageError, check_choice
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import unique_names
from dbsample.engines import dialect_of
from dbsample.engines.base.definitions import Loss
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.inserts import SCRIPT_CHARACTERS, inserts
from dbsample.engines.base.turns import NotOurTurn
from dbsample.outputs import files, folders, formats
from dbsample.outputs.destinations import IF_EXISTS, ToFile
from dbsample.outputs.formats.base import write_lines
from dbsample.outputs.moves import Move
from dbsample.outputs.origin import Inputs, Origin
from dbsample.outputs.side_files import SideFiles
from dbsample.outputs.tables.targets import Rollback, find_target, open_target, reading
from dbsample.outputs.writing import Writing, check_files, dump_manifest, write_all, write_files
from dbsample.subsets import load_plan
from dbsample.subsets.conversion import Conversion
from dbsample.subsets.data import SubsetData
from dbsample.subsets.load_plan import LoadPlan
from dbsample.subsets.loading import Loader
from dbsample.subsets.plan import SubsetPlan


class SubsetOutputs:
    def __init__(
        self,
        output: "ToFile | str | os.PathLike[str] | None",
        into_db: object,
        if_exists: str,
        force: bool,
        side_files: SideFiles,
        inputs: Inputs,
        monitor: Monitor,
    ) -> None:
        check_choice("--if-exists", if_exists, (*IF_EXISTS, "recreate"))
        self._destroys = if_exists in ("replace", "recreate")
        if force and not self._destroys:
            raise UsageError(f"{option('--force')} needs {option('--if-exists replace')}: add it.")
        if self._destroys and not force:
            raise UsageError(
                f"{option(f'--if-exists {if_exists}')} destroys the rows in the subset's tables "
                f"there: add {option('--force')}, or choose from fail, append."
            )
        self._if_exists = if_exists
        self._side_files = side_files
        self._monitor = monitor
        self._script: ToFile | None = None
        self._folder: ToFile | None = None
        if output is not None:
            self._choose(output if isinstance(output, ToFile) else ToFile(output))
        self._address = None if into_db is None else find_target(into_db, inputs.address)
        self.label = self._address.label if self._address else None
        if self._folder:
            self._check_outside_of(files.real_path(self._folder.path))
        paths = [("the output", self._script and self._script.path), *side_files.paths.items()]
        check_files([(role, path) for role, path in paths if path], inputs, self._address)

    def only_loads(self, source: Dialect) -> bool:
        """Whether the rows go to a database of the source's engine, and nowhere else."""
        is_same_engine = self._address is not None and self._address.engine == source.name
        return is_same_engine and not (self._script or self._folder)

    def only_converts(self, source: Dialect) -> bool:
        """Whether the rows go to a database of another engine, and nowhere else."""
        is_other_engine = self._address is not None and self._address.engine != source.name
        return is_other_engine and not (self._script or self._folder)

    def check(self, plan: SubsetPlan, dialect: Dialect, origin: Origin) -> None:
        """Find out before the scan whether the database can take the tables.

        The source is held meanwhile, so if another run is writing there, this is left for later.
        """
        if self._address:
            self._monitor.may_wait = False
            try:
                with suppress(Rollback, NotOurTurn), self._loader(plan, dialect, origin):
                    raise Rollback
            finally:
                self._monitor.may_wait = True

    @property
    def is_piped(self) -> bool:
        return bool(self._script and files.is_stream(self._script.path))

    def write(self, data: SubsetData, origin: Origin, manifest: dict[str, Any]) -> list[str]:
        """Write the subset, and return what is not carried over."""
        if not data.has_sampled_rows:
            self._check_nothing_is_replaced()
        return write_all(partial(self._prepare, data, origin, manifest), self._monitor)

    def _prepare(
        self, data: SubsetData, origin: Origin, manifest: dict[str, Any], writing: Writing
    ) -> list[str]:
        """The rows go to the files first, so that the target is locked no longer than it must."""
        notify = self._monitor.notify
        losses: list[Loss] = []
        refused: list[Loss] = []
        if self._script:
            script = load_plan.on_the_same_engine(data)
            losses += script.losses
            write_script = partial(_write_script, data, self._script, script, self._monitor)
            writing.add_files([(self._script.path, write_script)])
        if self._folder:
            folder = writing.add_folder(self._folder.path)
            names = _fill(folder, self._folder, data, self._monitor)
            losses += data.lost_objects
        if self._address:
            session = self._loader(data.plan, data.dialect, origin)
            loader = writing.add_database(session, f"the subset in {self.label}")
            steps = loader.steps(data, notify) if loader.creates else None
            writing.until_commit(loader.loading(data, steps, self._monitor))
            losses += steps.losses if steps else []
            refused = loader.refused
            losses += [] if self._address.engine == data.dialect.name else data.lost_objects
        # What --app leaves out makes the copy incomplete, where a plain subset promises no more.
        kind = Incomplete if data.plan.wanted.app else str
        load_plan.report(losses, lambda notice: notify(kind(notice)))
        lost = load_plan.ranked([*losses, *refused])  # The target has named those that it refused.
        manifest = {**manifest, "not_carried_over": lost}
        if self._folder:
            tables = [{**t, "file": n} for t, n in zip(manifest["tables"], names, strict=True)]
            dump = partial(dump_manifest, {**manifest, "tables": tables})
            folders.add_file(folder, folders.MANIFEST, dump)
        writing.add_files(self._side_files.writes(manifest))
        return lost

    def _check_nothing_is_replaced(self) -> None:
        """A condition that matches nothing is more likely a mistake than a wish for no rows."""
        if self._address and self._destroys:
            earlier = self.label
        elif self._script and files.has_content(self._script.path):
            earlier = self._script.path
        elif self._folder and folders.has_files(self._folder.path):
            earlier = self._folder.path
        else:
            return
        raise OutputError(
            f"no row was sampled, so {earlier} is not replaced. Check the query and its "
            "conditions, or take a larger sample."
        )

    def preview(self, data: SubsetData) -> list[str]:
        """For a dry run, which writes only its recipe: return what would not be carried over."""
        for flag in ("--manifest", "--report"):
            self._side_files.paths.pop(flag, None)
        write_files(self._side_files.writes({}), self._monitor)
        return self.losses(data)

    def losses(self, data: SubsetData) -> list[str]:
        dialect = dialect_of(self._address.engine if self._address else data.dialect.name)
        if dialect.name == data.dialect.name:
            losses = load_plan.on_the_same_engine(data).losses
        else:
            losses = Conversion(data, dialect, dialect.map_column, lambda _: None).steps().losses
        return load_plan.ranked(losses)

    def _check_outside_of(self, folder: Path) -> None:
        """The folder is replaced as a whole, which would take another output in it along."""
        others = dict(self._side_files.paths)
        if self._address and self._address.path:
            others["--into-db"] = str(self._address.path)
        for flag, path in others.items():
            if (flag, files.real_path(path)) == ("--manifest", folder / folders.MANIFEST):
                del self._side_files.paths[flag]  # the folder has it anyway
            elif files.real_path(path).is_relative_to(folder):
                raise UsageError(
                    f"{option(flag)}, {path}, is in the folder of {option('-o')}. Name a place "
                    "outside it."
                )

    def _choose(self, to: ToFile) -> None:
        if to.path.endswith(("/", os.sep)) or os.path.isdir(to.path):
            if to.format == "sql":
                raise UsageError(
                    f"a subset's SQL is one script: name a file, as in {option('-o')} subset.sql."
                )
            to.check_ready()
            folders.check_replaceable(to.path)
            self._folder = to
        elif formats.choose(to.path, to.format).name == "sql" and to.sql_table is None:
            self._script = to
        else:
            raise UsageError(
                f"a subset has several tables: write one script with {option('-o')} subset.sql, a "
                f"folder with {option('-o')} DIR/, or a database with {option('--into-db')}."
            )

    @contextmanager
    def _loader(self, plan: SubsetPlan, dialect: Dialect, origin: Origin) -> Iterator[Loader]:
        assert self._address
        opening = open_target(
            self._address, self._monitor, "the subset", may_create=True, creates_database=True
        )
        with opening as target:
            read = partial(reading, target, self._address, self._monitor)
            yield Loader(target, read, plan, dialect, origin, self._if_exists)


def _write_script(
    data: SubsetData, to: ToFile, steps: LoadPlan, monitor: Monitor, stream: BinaryIO
) -> None:
    dialect, meter = dialect_of(data.dialect.name), data.meter(monitor)
    first, loading, last = dialect.subset_script([c for cs in steps.rows.values() for c in cs])

    def rows() -> Iterator[str]:
        for table, columns in steps.rows.items():
            with meter.working_on(table.name, len(columns[0].texts) if columns else 0):
                values = data.definitions.values_sql
                yield from inserts(dialect, table, columns, SCRIPT_CHARACTERS, values)

    objects = dialect.large_objects_sql(data.object_parts())
    statements = chain(first, steps.before, loading, objects, rows(), steps.after, last)
    with to.compressing(stream) as inner:
        write_lines(
            inner, (_ended(sql, is_compound=sql in data.definitions.compound) for sql in statements)
        )


def _ended(sql: str, *, is_compound: bool) -> str:
    """MySQL's client would cut a routine at its first semicolon."""
    return f"DELIMITER //dbsample//\n{sql}\n//dbsample//\nDELIMITER ;" if is_compound else f"{sql};"


def _fill(folder: Move, to: ToFile, data: SubsetData, monitor: Monitor) -> list[str]:
    """Write a file for each table, and return their names."""
    suffix = next(iter(formats.choose(to.path, to.format).suffixes), ".txt")
    labels = [data.plan.label(table) for table in data.frames]
    names = [
        name + suffix for name in unique_names([_file_name(x) for x in labels], str.lower, 200)
    ]
    meter = data.meter(monitor)
    for label, name, frame in zip(labels, names, data.frames.values(), strict=True):
        dump = partial(to.dump, frame, notify=load_plan.in_table(label, monitor.notify))
        with meter.working_on(label, frame.length):
            folders.add_file(folder, name, dump)
    return names


def _file_name(label: str) -> str:
    return "".join(c if c.isalnum() or c in "_-. " else quote(c, safe="") for c in label).lstrip(
        "."
    )
