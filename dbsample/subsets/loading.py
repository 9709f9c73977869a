"""Loading a subset into a database, all or nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dbsample.common.errors import OutputError
from dbsample.data.frame import Column, Frame, Notify
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Inspector, Names, Schema
from dbsample.engines.base.target import Target
from dbsample.outputs.tables import matching
from dbsample.sql.batches import TERMS_A_QUERY, in_batches
from dbsample.subsets import load_plan
from dbsample.subsets.data import SubsetData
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
        self._append = append
        default = target.default_schema("")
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

    def load(self, data: SubsetData, notify: Notify) -> None:
        with self._target.loading_related([] if self._append else list(self._place.values())):
            (self._add_rows if self._append else self._create)(data, notify)

    def _create(self, data: SubsetData, notify: Notify) -> None:
        target = self._target
        if data.dialect.name == target.dialect.name:
            steps = load_plan.on_the_same_engine(data, notify)
        else:
            steps = load_plan.across_engines(data, target.dialect, target.map_column, notify)
        for sql in steps.before:
            target.execute(sql)
        for table, columns in steps.rows.items():
            target.load(table, columns)
        for sql in steps.after:
            target.execute(sql)
        self._verify(data, self._keys(self._schema()), {})

    def _add_rows(self, data: SubsetData, notify: Notify) -> None:
        target, schema, places = self._target, self._schema(), list(self._place.values())
        keys = self._keys(schema)
        before = self._orphans(keys)
        rows = {
            self._place[table]: self._missing(table, frame, schema, notify)
            for table, frame in data.frames.items()
        }
        for cycle in load_order(places, [*keys, *map(self._moved, self._plan.keys)]):
            target.load_together({table: rows[table] for table in cycle if rows[table][0].texts})
        self._verify(data, keys, before)
        if self._inspector:
            if triggers := self._inspector.triggers(places):
                notify(f"the target's triggers were on during the load: {', '.join(triggers)}")
            for sql in self._inspector.sequence_updates(places):  # last, as no rollback undoes them
                target.execute(sql)

    def _missing(self, table: Table, frame: Frame, schema: Schema, notify: Notify) -> list[Column]:
        """The rows that the target lacks, by its primary key or else by all their values."""
        target, place, label = self._target, self._place[table], self._plan.label(table)
        existing_columns = self._existing[table].match_columns(frame.names)
        columns = [
            target.fit(replace(column, name=existing.name), frame.engine, existing)
            for column, existing in zip(frame.columns, existing_columns, strict=True)
            if not existing.generated
        ]
        if not frame.length or not target.query(
            f"SELECT 1 FROM {target.dialect.table_sql(place)} LIMIT 1"
        ):
            return columns
        key = (schema.tables.get(place) or self._plan.schema.tables[table]).primary_key
        conditions = self._conditions(columns, key)
        there = self._count(place, list(dict.fromkeys(conditions)))
        kept = []
        for index, condition in enumerate(conditions):
            there[condition] -= 1
            if there[condition] < 0:
                kept.append(index)
        if len(kept) < frame.length:
            notify(f"{frame.length - len(kept):,} rows of {label} were there, and are kept")
        return [column.take(kept) for column in columns]

    def _conditions(self, columns: Sequence[Column], key: Names) -> list[str]:
        dialect = self._target.dialect
        keyed = [column for column in columns if column.name in key]
        if key and len(keyed) == len(key):
            columns, names = keyed, [dialect.quote(column.name) for column in keyed]
        else:
            names = [dialect.comparable_sql(column) for column in columns]
        return [
            " AND ".join(
                f"{name} IS NULL" if value == "NULL" else f"{name} = ({value})"
                for name, value in zip(names, row, strict=True)
            )
            for row in zip(*map(dialect.literals, columns), strict=True)
        ]

    def _count(self, table: Table, conditions: Sequence[str]) -> Counter[str]:
        name, counts = self._target.dialect.table_sql(table), Counter[str]()
        for batch in in_batches(conditions, TERMS_A_QUERY):
            terms = (f"(SELECT count(*) FROM {name} WHERE {condition})" for condition in batch)
            [found] = self._target.query(f"SELECT {', '.join(terms)}")
            counts.update(dict(zip(batch, map(int, found), strict=True)))
        return counts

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
