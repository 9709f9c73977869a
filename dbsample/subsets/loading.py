"""Loading a subset into a database, all or nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dbsample.common.errors import OutputError
from dbsample.data.frame import Column, Frame, Notify
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Inspector, Schema
from dbsample.engines.base.target import Target
from dbsample.outputs.tables import matching
from dbsample.subsets import load_plan
from dbsample.subsets.conversion import Conversion
from dbsample.subsets.data import SubsetData
from dbsample.subsets.existing_rows import ExistingRows
from dbsample.subsets.load_plan import LoadPlan
from dbsample.subsets.plan import SubsetPlan, load_order
from dbsample.subsets.rows import equal


class Loader:
    """The constructor validates the target's tables, and changes nothing."""

    def __init__(
        self,
        target: Target,
        inspector: Inspector | None,
        plan: SubsetPlan,
        source: Dialect,
        *,
        append: bool,
    ) -> None:
        self._target = target
        self._inspector = inspector
        self._plan = plan
        self._default = default = target.default_schema("")
        self._place = {
            table: place._replace(schema=place.schema or default)
            for table, place in load_plan.places(plan, source, target.dialect).items()
        }
        self._existing: dict[Table, matching.TablePlan] = {}
        for table, place in self._place.items():
            existing_columns = target.describe(place)
            if append and existing_columns is not None:
                target.check_append(place)
                self._existing[table] = matching.TablePlan(
                    target.dialect, None, place, existing_columns, True
                )
                self._existing[table].check_columns(plan.schema.tables[table].columns)
            elif append:
                raise OutputError(
                    f"the target has no table {place}. Run its migrations first, or drop "
                    "--if-exists append to have the tables created in an empty database."
                )
            elif existing_columns is not None:
                raise OutputError(
                    f"table {place} exists in the target. Name an empty database, or pass "
                    "--if-exists append."
                )

    def steps(self, data: SubsetData, notify: Notify) -> LoadPlan:
        """How to create the tables in this target."""
        target = self._target
        if data.dialect.name != target.dialect.name:
            return Conversion(data, target.dialect, target.map_column, notify).steps()
        steps = load_plan.on_the_same_engine(data)
        before, after = (
            [adapted for sql in part if (adapted := target.adapted(sql, steps.losses))]
            for part in (steps.before, steps.after)
        )
        return replace(steps, before=before, after=after)

    def load(self, data: SubsetData, steps: LoadPlan | None, notify: Notify) -> None:
        """Create the tables by these steps; or, without any, add to those that exist."""
        if steps is None:
            with self._target.loading_related([]):
                self._add_rows(data, notify)
            return
        others = [table._replace(schema=self._default) for table in steps.created]
        if taken := next(filter(self._target.has, others), None):
            raise OutputError(f"{taken} exists in the target. Name an empty database.")
        with self._target.loading_related([*self._place.values(), *others]):
            self._create(data, steps)

    def _create(self, data: SubsetData, steps: LoadPlan) -> None:
        target = self._target
        for sql in steps.before:
            target.define(sql)
        for table, columns in steps.rows.items():
            if columns[0].texts:
                target.load(table, columns)
        for sql in steps.after:
            target.define(sql)
        if not target.enforces_keys:
            self._verify(data, self._keys(self._schema()), {})

    def _add_rows(self, data: SubsetData, notify: Notify) -> None:
        target, schema, places = self._target, self._schema(), list(self._place.values())
        keys = self._keys(schema)
        before = self._orphans(keys)
        rows = {
            self._place[table]: self._missing(table, frame, schema, notify)
            for table, frame in data.frames.items()
        }
        with matching.naming_triggers(target, places) as triggers:
            for cycle in load_order(places, [*keys, *map(self._moved, self._plan.keys)]):
                target.load_together({t: rows[t] for t in cycle if rows[t][0].texts})
        self._verify(data, keys, before)
        if triggers:
            notify(f"the target's triggers were on during the load: {', '.join(triggers)}")
        if self._inspector:  # last, as no rollback moves a sequence back
            copied = data.definitions.positions if data.dialect.name == target.dialect.name else []
            for sql in [*copied, *self._inspector.sequence_updates(places, notify)]:
                target.execute(sql)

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
        rows = ExistingRows(
            target, schema.own_rows_sql(place, target.dialect), self._plan.label(table), columns
        )
        return rows.missing(info.primary_key, [*info.unique_keys, *source.keys], notify)

    def _schema(self) -> Schema:
        schemas = {place.schema for place in self._place.values()}
        return self._inspector.read(schemas) if self._inspector else Schema()

    def _keys(self, schema: Schema) -> list[ForeignKey]:
        """The target's own keys on the loaded tables."""
        loaded = set(self._place.values())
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
                    f"the subset would leave orphans under the target's key {link}, so nothing was "
                    "loaded. If the source lacks that key, declare it with --link."
                )
