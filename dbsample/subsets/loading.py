"""Loading a subset into a database, all or nothing."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace

from dbsample.common.errors import OutputError, marked, some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete, Meter, Monitor
from dbsample.data.frame import Column, Frame, Notify
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.definitions import Loss
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.engines.base.source import Source
from dbsample.engines.base.target import Target
from dbsample.outputs.origin import Origin
from dbsample.outputs.tables import counting, matching
from dbsample.subsets import existing_tables, load_plan
from dbsample.subsets.conditions import equal
from dbsample.subsets.conversion import Conversion
from dbsample.subsets.data import SubsetData
from dbsample.subsets.existing_rows import ExistingRows
from dbsample.subsets.load_plan import LoadPlan
from dbsample.subsets.order import load_order
from dbsample.subsets.plan import SMALL, SubsetPlan
from dbsample.subsets.recreating import Recreation

_RECREATE = f"{option('--if-exists recreate')} {option('--force')}"


class Loader:
    """The constructor locks the target's tables and validates them. It changes nothing."""

    def __init__(
        self,
        target: Target,
        reading: Callable[[], AbstractContextManager[Source]],
        plan: SubsetPlan,
        source: Dialect,
        origin: Origin,
        if_exists: str,
    ) -> None:
        self._target = target
        self._reading = reading
        self._inspector = target.inspector() if isinstance(target, Inspectable) else None
        self._plan = plan
        self._replaces = if_exists == "replace"
        default = target.default_schema("")
        self._place = {
            table: place._replace(schema=place.schema or default)
            for table, place in load_plan.places(plan, source, target.dialect).items()
        }
        places = list(self._place.values())
        self._check_is_not_the_source(origin)
        target.lock_all(places)
        taken = target.first_existing(places)
        self._recreation: Recreation | None = None
        if if_exists == "recreate":
            self._recreation, taken = self._checked_recreation(), None
        self._new = [t for t, place in self._place.items() if not (taken and target.has(place))]
        self._check_is_allowed(taken, if_exists)
        self.creates = bool(self._new)
        self._existing: dict[Table, matching.TablePlan] = {}
        self._spared: list[Table] = []  # from a replace, as no rollback would bring their rows back
        if taken:
            self._check_existing(origin)

    def _checked_recreation(self) -> Recreation:
        self._found, tables = self._schema(), self._plan.schema.tables
        unread = (table for table in self._place if tables[table].grant)
        self._check_source_can_refill(t for t in unread if self._target.has(self._place[t]))
        return Recreation(self._target, self._plan, self._place, self._found)

    def _check_is_allowed(self, taken: Table | None, if_exists: str) -> None:
        """Beside tables that exist, or with append, only --app creates those that are missing."""
        ways = (
            f"{option('--if-exists append')}, or {option('--if-exists replace')} "
            f"{option('--force')}"
        )
        if not self._new:
            if if_exists == "fail":
                raise OutputError(
                    f"table {taken} exists in the target. Name an empty database, or pass {ways}. "
                    f"To make the schema anew too, pass {_RECREATE}."
                )
            return
        is_app, lacking = self._plan.wanted.app, self._place[self._new[0]]
        if not taken:
            if if_exists == "append" and not is_app:
                raise OutputError(
                    f"the target has no table {lacking}. Run its migrations first, or drop "
                    f"{option('--if-exists')} to have the tables created."
                )
            return
        state = f"table {taken} exists in the target, which has no table {lacking}"
        if self._target.ddl_commits:
            raise OutputError(
                f"{state}, and this engine cannot create some tables and fill others in one "
                f"transaction. Name an empty database, or run its migrations and then pass {ways}. "
                f"To make all anew, pass {_RECREATE}."
            )
        needed = [] if is_app else [option("--app")]
        needed += [ways] if if_exists == "fail" else []
        if needed:
            raise OutputError(
                f"{state}. Name an empty database, or run its migrations first. To create the "
                f"missing tables and fill the others, pass {' with '.join(needed)}. To make all "
                f"anew, pass {_RECREATE}."
            )

    def _check_existing(self, origin: Origin) -> None:
        # No row needs a table that gets none, nor a small one that no key leads to.
        small = {t for t, reason in self._plan.reasons.items() if reason.role == SMALL}
        needed = self._plan.reasons.keys() - (small - {key.parent for key in self._plan.keys})
        idle = (table for table in self._place if self._replaces and table not in needed)
        self._spared = [table for table in idle if not self._target.can_undo(self._place[table])]
        others = {*self._new, *self._spared}
        self._existing = {t: self._existing_table(t) for t in self._place if t not in others}
        self._found = self._schema()
        # The target's keys name its tables as they were declared, perhaps with other capitals.
        key = self._target.table_key
        declared = {tuple(map(key, table)): table for table in self._found.tables}
        for table, place in self._place.items():
            if place not in self._found.tables:
                self._place[table] = declared.get(tuple(map(key, place)), place)
        changed = [t for t in self._existing if self._replaces or t in self._plan.reasons]
        self._target.check_confined(self._places(changed), origin.database, deleting=self._replaces)
        if self._replaces:
            self._check_no_other_rows_refer()
            self._check_source_can_refill(self._existing)

    def _check_source_can_refill(self, tables: Iterable[Table]) -> None:
        """A table that the source's role cannot read is emptied only if --skip asks for that."""
        plan, dialect = self._plan, self._target.dialect
        for table in tables:
            if (grant := plan.schema.tables[table].grant) and table not in plan.wanted.skipped:
                rows = self._found.own_rows_sql(self._place[table], dialect)
                if self._target.query(f"SELECT 1 FROM {rows} LIMIT 1"):
                    raise OutputError(
                        f"your role cannot read {plan.label(table)} in the source, so a replace "
                        f"would lose its rows in the target. To empty it, pass {option('--skip')} "
                        f"{plan.label(table)}. To fill it, ask for: {grant}"
                    )

    def _places(self, tables: Iterable[Table]) -> list[Table]:
        return [self._place[table] for table in tables]

    def _check_is_not_the_source(self, origin: Origin) -> None:
        """On MySQL, one server has many databases, which are told apart as schemas."""
        key = self._target.table_key
        written = {key(place.schema) for place in self._place.values()}
        read = {key(table.schema) for table in self._plan.up}
        if written & read and self._target.reaches(origin.database):
            is_copy = self._target.database() != origin.database
            what = (
                "feeds the source, which is a replica of it"
                if is_copy
                else "is the source's own database"
            )
            raise OutputError(f"{option('--into-db')} {what}. Name another one.")

    def _existing_table(self, table: Table) -> matching.TablePlan:
        target, place = self._target, self._place[table]
        existing = matching.TablePlan(target.dialect, None, place, target.describe(place), True)
        if table in self._plan.reasons or self._replaces:
            target.check_append(place)
        if table in self._plan.reasons:
            try:
                existing.check_columns(self._plan.schema.tables[table].columns)
            except OutputError as error:
                fault = re.split(r"(?:\. Rename|: add it)", marked(error))[0]
                raise OutputError(
                    f"in the target, {fault}. Run its migrations first, or make its schema anew "
                    f"with {_RECREATE}."
                ) from None
        return existing

    @property
    def refused(self) -> list[Loss]:
        return self._target.refused

    def steps(self, data: SubsetData, notify: Notify) -> LoadPlan:
        """How to create the tables that this target lacks."""
        target = self._target
        if data.dialect.name != target.dialect.name:
            steps = Conversion(data, target.dialect, target.map_column, notify).steps()
            return self._without_existing(steps)
        steps = load_plan.on_the_same_engine(data)
        for sql, (loss, roles) in data.definitions.policies.items():
            if not target.has_roles(roles):
                steps.after.remove(sql)
                steps.losses.append(loss)
        steps = self._without_existing(steps)
        before, after = (
            [adapted for sql in part if (adapted := target.adapted(sql, steps.losses))]
            for part in (steps.before, steps.after)
        )
        return replace(steps, before=before, after=after)

    def _without_existing(self, steps: LoadPlan) -> LoadPlan:
        if not self._existing:
            return steps
        target, places = self._target, self._places(self._existing)
        partitions = [p for p, top in self._plan.schema.partitions.items() if top in self._existing]
        default, key = target.default_schema(""), target.table_key
        there = {tuple(map(key, table)) for table in [*places, *partitions]}
        return existing_tables.without(
            steps,
            target.dialect,
            lambda table: (key(table.schema or default), key(table.name)) in there,
            self._inspector.triggers(places) if self._inspector else [],
        )

    @contextmanager
    def loading(self, data: SubsetData, steps: LoadPlan | None, monitor: Monitor) -> Iterator[None]:
        """Fill the tables that exist, and create the others by these steps.

        The block runs when that is done, before others can see it.
        """
        block = self._target.loading_related(creating=self.creates)
        replaced = self._places(self._existing) if self._replaces else []
        if self._recreation and steps:
            block, replaced = (
                self._recreation.loading(steps, monitor.notify),
                self._places(self._new),
            )
        self._target.put_large_objects(data.object_parts, replaced)
        with block:
            meter = data.meter(monitor)
            if self._existing:
                self._fill(data, meter, monitor.notify)
            if steps:
                self._create(data, steps, meter)
            if self._existing:  # last, as no rollback moves a sequence back
                self._move_sequences(data, monitor.notify)
                self._note_what_stays(monitor.notify)
            yield

    def _note_what_stays(self, notify: Notify) -> None:
        if names := some_of([self._plan.label(table) for table in self._spared]):
            notify(Incomplete(f"not emptied, as their storage engine could not undo it: {names}"))
        if self._new:
            names = some_of([self._plan.label(table) for table in self._existing])
            notify(f"these tables were there, and keep the target's definitions: {names}")
        elif self._plan.wanted.app and self._replaces:
            notify(
                "only rows are replaced. For the source's newer views, functions or indexes, "
                f"pass {option('--if-exists recreate')}"
            )

    def _create(self, data: SubsetData, steps: LoadPlan, meter: Meter) -> None:
        target = self._target
        target.define_all(steps.before)
        rows = dict(steps.rows)
        # Where another release of the engine refused a column's formula, it takes the values.
        plain = {loss.name for loss in steps.losses if loss.kind == "the formula of"}
        for table, frame in data.frames.items() if data.dialect.name == target.dialect.name else ():
            if table in self._existing:
                continue
            place = table if table in rows else Table("", table.name)
            given = {column.name for column in rows[place]}
            unfilled = (column for column in frame.columns if column.name not in given)
            rows[place] = [
                *rows[place],
                *(c for c in unfilled if f"{table.name}.{c.name}" in plain),
            ]
        for table, columns in rows.items():
            if columns and columns[0].texts:
                with meter.working_on(table.name, len(columns[0].texts)):
                    target.load_new(table, columns)
        target.define_all(steps.after)
        if not target.enforces_keys:
            self._verify(data, self._keys(self._schema(), self._new), {})

    def _fill(self, data: SubsetData, meter: Meter, notify: Notify) -> None:
        target, schema, places = self._target, self._found, self._places(self._existing)
        keys = self._keys(schema, self._existing)
        frames = {t: f for t, f in data.frames.items() if f.length and t in self._existing}
        with self._emptied(schema) if self._replaces else nullcontext():
            before = self._orphans(keys)
            rows = {self._place[t]: self._missing(t, f, schema, notify) for t, f in frames.items()}
            sizes = {self._place[table]: frame.length for table, frame in frames.items()}
            added = {table: len(columns[0].texts) for table, columns in rows.items()}
            with matching.naming_triggers(target, places) as triggers:
                is_counted = self._replaces or triggers
                with counting.adding(target, added if is_counted else {}, notify):
                    for cycle in load_order(rows, [*keys, *self._declared_keys()]):
                        with meter.working_on(cycle[0].name, sum(map(sizes.__getitem__, cycle))):
                            target.load_together({t: rows[t] for t in cycle if added[t]})
        self._verify(data, keys, before)
        target.check_deferred()
        if triggers:
            notify(f"the target's triggers were on during the load: {', '.join(triggers)}")

    def _move_sequences(self, data: SubsetData, notify: Notify) -> None:
        if self._inspector:
            target, places = self._target, self._places(self._existing)
            copied = data.definitions.positions if data.dialect.name == target.dialect.name else []
            target.define_all([*copied, *self._inspector.sequence_updates(places, notify)])

    def _declared_keys(self) -> list[ForeignKey]:
        return [self._moved(key) for key in self._plan.keys if key.declared]

    def _check_no_other_rows_refer(self) -> None:
        """Refuse a replace that would orphan, or cascade into, the rows of another table."""
        own = set(self._place.values())
        for key in self._found.keys:
            if key.parent in own and key.child not in own and self._target.refers(key):
                raise OutputError(
                    f"rows of {key.child} in the target refer to {key.parent}, which would be "
                    f"replaced. To empty it too, pass {option('--app')} or {option('--skip')} "
                    f"{key.child.name}."
                )

    @contextmanager
    def _emptied(self, schema: Schema) -> Iterator[None]:
        dialect, keys = self._target.dialect, schema.keys or self._declared_keys()
        order = [t for cycle in load_order(self._places(self._existing), keys) for t in cycle]
        tables = {table: schema.own_rows_sql(table, dialect) for table in order[::-1]}
        with self._target.emptied(tables):
            counting.check_emptied(self._target, tables)
            yield

    def _missing(self, table: Table, frame: Frame, schema: Schema, notify: Notify) -> list[Column]:
        target, place = self._target, self._place[table]
        existing_columns = self._existing[table].match_columns(frame.names)
        columns = [
            target.fit(replace(column, name=existing.name), frame.engine, existing)
            for column, existing in zip(frame.columns, existing_columns, strict=True)
            if not existing.generated
        ]
        source = self._plan.schema.tables[table]
        info = schema.tables.get(place) or source
        name = schema.own_rows_sql(place, target.dialect)
        rows = ExistingRows(target, self._reading, name, self._plan.label(table), columns)
        unique = [*info.unique_keys, *source.keys]
        return rows.missing(info.primary_key, unique, notify, is_indexed=place in schema.tables)

    def _schema(self) -> Schema:
        schemas = {place.schema for place in self._place.values()}
        return self._inspector.read(schemas) if self._inspector else Schema()

    def _keys(self, schema: Schema, tables: Iterable[Table]) -> list[ForeignKey]:
        """The target's own keys on these tables."""
        loaded = set(self._places(tables))
        return [key for key in schema.keys if key.child in loaded and key.parent in schema.tables]

    def _moved(self, key: ForeignKey) -> ForeignKey:
        return replace(key, child=self._place[key.child], parent=self._place[key.parent])

    def _orphans(self, keys: Sequence[ForeignKey]) -> dict[ForeignKey, int]:
        if self._target.enforces_keys:
            return {}
        dialect, counts = self._target.dialect, {}
        for key in keys:
            own = [f"c.{dialect.quote(column)}" for column in key.columns]
            theirs = [f"p.{dialect.quote(column)}" for column in key.parent_columns]
            [[count]] = self._target.query(
                f"SELECT count(*) FROM {dialect.table_sql(key.child)} c "
                f"WHERE {' AND '.join(f'{column} IS NOT NULL' for column in own)} AND NOT EXISTS "
                f"(SELECT 1 FROM {dialect.table_sql(key.parent)} p WHERE {equal(theirs, own)})"
            )
            counts[key] = int(count)
        return counts

    def _verify(
        self, data: SubsetData, keys: Sequence[ForeignKey], before: Mapping[ForeignKey, int]
    ) -> None:
        reported = set(map(self._moved, data.orphans))
        for key, count in self._orphans(keys).items():
            if count > before.get(key, 0) and key not in reported:
                link = key.as_link(lambda table: table.name)
                raise OutputError(
                    f"the subset would leave orphans under the target's key {link}, so nothing "
                    "was loaded. If the source lacks that key, declare it with "
                    f"{option('--link')}."
                )
