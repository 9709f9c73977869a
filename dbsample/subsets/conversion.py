"""The steps that build a subset on another engine than its source's."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

from dbsample.data.fit import first_unfit_value
from dbsample.data.frame import Column, Notify
from dbsample.data.types import NUMBERS, DataType, Kind
from dbsample.engines.base.definitions import Computed, Default, Loss
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.subsets import load_plan
from dbsample.subsets.data import SubsetData
from dbsample.subsets.key_widths import Place, Width, narrow_to_fit

_RULE = re.compile(
    r"MATCH FULL|ON (?:UPDATE|DELETE) (?:CASCADE|RESTRICT|SET \w+(?: \(.*\))?)"
    r"|DEFERRABLE(?: INITIALLY DEFERRED)?"
)
_MOMENTS = (Kind.TIMESTAMP, Kind.TIMESTAMPTZ)
_WITH_CONSTANTS = (*NUMBERS, *_MOMENTS, Kind.TEXT, Kind.BOOLEAN, Kind.DATE, Kind.UUID, Kind.JSON)


class Conversion:
    def __init__(
        self,
        data: SubsetData,
        dialect: Dialect,
        map_column: Callable[[Column, str, Notify], Column],
        notify: Notify,
    ) -> None:
        self._data, self._plan, self._dialect, self._notify = data, data.plan, dialect, notify
        self._infos = data.plan.schema.tables
        self._place = load_plan.places(data.plan, data.dialect, dialect)
        self._losses = [
            *data.definitions.left_out,
            *data.definitions.engine_only,
            *data.lost_objects,
        ]
        self._taken = {table.name.lower() for table in self._place.values()}
        self._before: list[str] = []
        self._originals: dict[Place, Column] = {}
        self._columns: dict[Place, Column] = {}  # with their names and types in the target
        for table, frame in data.frames.items():
            tell = load_plan.in_table(self._plan.label(table), notify)
            if self._place[table].name != table.name:
                tell(f"the table is written as {self._place[table]}")
            renamed = frame.renamed(dialect.fitting_names(frame.names), tell)
            for original, column in zip(frame.columns, renamed.columns, strict=True):
                self._originals[table, original.name] = original
                self._columns[table, original.name] = map_column(column, frame.engine, tell)
        self._unique = {t: list(dict.fromkeys(self._infos[t].keys)) for t in data.frames}

    def steps(self) -> load_plan.LoadPlan:
        keys = [key for key in self._plan.keys if key.declared and self._can_create(key)]
        self._bound_key_columns(keys)
        keys = [key for key in keys if self._has_its_parent_key(key)]
        # Engines want a key to be of its parent's type. Its values fit, as none is an orphan.
        rank = {table: index for index, table in enumerate(self._data.frames)}
        for key in sorted(keys, key=lambda key: rank[key.child]) * 2:
            for own, theirs in _pairs(key):
                self._columns[own] = replace(
                    self._columns[own], native=self._columns[theirs].native
                )
        after, rows, dialect = [], {}, self._dialect
        for table, frame in self._data.frames.items():
            info, name = self._infos[table], self._place[table]
            rows[name] = [self._columns[table, column] for column in frame.names]
            constraints = [
                f"{'PRIMARY KEY' if key == info.primary_key else 'UNIQUE'} "
                f"({', '.join(map(dialect.quote, self._names(table, key)))})"
                for key in self._unique[table]
            ]
            foreign = [self._key_sql(key) for key in keys if key.child == table]
            if dialect.foreign_keys == "inline":
                constraints += foreign
            else:
                after += [
                    f"ALTER TABLE {dialect.table_sql(name)} "
                    f"ADD CONSTRAINT {dialect.quote(self._new_name(name.name, 'fkey'))} {sql}"
                    for sql in foreign
                ]
            not_null = self._names(table, tuple(info.not_null))
            defaults = dict(self._defaults(table))
            self._before.append(
                dialect.create_table(name, rows[name], not_null, constraints, defaults)
            )
            self._name_other_losses(table)
        return load_plan.LoadPlan(self._before, rows, after, self._losses)

    def _can_create(self, key: ForeignKey) -> bool:
        data = self._data
        reasons = {
            "this engine would refuse to load it": not self._dialect.foreign_keys,
            "it matches by period": key.temporal,
            "it is not enforced": "NOT ENFORCED" in key.options,
            "some of its parents are missing": key in data.orphans,
            "it rests on the source's collation or types": key in data.inexact,
        }
        if why := next((why for why, holds in reasons.items() if holds), None):
            self._losses.append(load_plan.lost_key(data, key, why))
        return not why

    def _has_its_parent_key(self, key: ForeignKey) -> bool:
        if set(key.parent_columns) in map(set, self._unique[key.parent]):
            return True
        why = "its parent's columns are not unique"
        self._losses.append(load_plan.lost_key(self._data, key, why))
        return False

    def _bound_key_columns(self, keys: list[ForeignKey]) -> None:
        if (limit := self._dialect.max_key_bytes) is None:
            return
        groups = {(t, c): [(t, c)] for t, unique in self._unique.items() for k in unique for c in k}
        for own, theirs in (pair for key in keys for pair in _pairs(key)):
            joined = list(dict.fromkeys([*groups.get(theirs, [theirs]), *groups.get(own, [own])]))
            groups |= dict.fromkeys(joined, joined)
        widths: dict[Place, Width] = {}
        for place, group in groups.items():
            if place not in widths and (unit := self._dialect.key_unit(self._columns[place])):
                sizes = [self._declared_length(each) for each in group]
                declared = None if None in sizes else max(filter(None, sizes))
                widths |= dict.fromkeys(
                    group, Width(max(map(self._longest, group)), declared, unit)
                )
        for table, unique in self._unique.items():
            for key in list(unique):
                if not narrow_to_fit([(table, column) for column in key], widths, limit):
                    unique.remove(key)
                    named = f"{self._plan.label(table)}.{','.join(key)} (its values are too long)"
                    self._losses.append(Loss("the key", named))
        for table, name in {
            (t, c): 0 for t, unique in self._unique.items() for k in unique for c in k
        }:
            if width := widths.get((table, name)):
                self._columns[table, name] = self._dialect.as_key(
                    self._columns[table, name], width.size
                )
                if width.size < (width.declared or 0):
                    self._notify(
                        f'in {self._plan.label(table)}, column "{name}" holds {width.size} '
                        f"characters, not {width.declared}, as a key can be no longer"
                    )

    def _declared_length(self, place: Place) -> int | None:
        type = self._originals[place].type
        if type.kind is Kind.UUID:
            return 36
        is_sized = (
            type.kind in (Kind.TEXT, Kind.BINARY) and self._columns[place].type.kind is type.kind
        )
        return (type.size or None) if is_sized else None

    def _longest(self, place: Place) -> int:
        column, default = self._columns[place], self._data.definitions.defaults.get(place)
        longest = max(
            map(len, chain([default if isinstance(default, str) else ""], column.present))
        )
        return longest // 2 if column.type.kind is Kind.BINARY else longest

    def _key_sql(self, key: ForeignKey) -> str:
        moved = replace(
            key,
            columns=self._names(key.child, key.columns),
            parent_columns=self._names(key.parent, key.parent_columns),
        )
        sql, info = moved.sql(self._dialect, self._place[key.parent]), self._infos[key.child]
        required = not {*info.not_null, *info.primary_key}.isdisjoint(key.columns)
        for rule in _RULE.findall(key.options):
            impossible = "(" in rule or (required and "SET NULL" in rule)
            if impossible or any(lacking in rule for lacking in self._dialect.lacks_key_rules):
                self._losses.append(Loss("the rule", f"{rule} of {self._plan.describe(key)}"))
            else:
                sql += f" {rule}"
        return sql

    def _defaults(self, table: Table) -> Iterator[tuple[str, str]]:
        """Each column's name in the target, with the clause that gives it a value."""
        counted = False
        for name in self._data.frames[table].names:
            if (default := self._data.definitions.defaults.get((table, name))) is None:
                continue
            if default is not Computed.COUNTER:
                clause = self._default_sql((table, name), default)
            else:
                clause, counted = None if counted else self._counter_sql(table, name), True
            if clause is None:
                self._losses.append(Loss("the default of", f"{self._plan.label(table)}.{name}"))
            else:
                yield self._columns[table, name].name, clause

    def _default_sql(self, place: Place, default: Default) -> str | None:
        dialect, column, kind = (
            self._dialect,
            self._columns[place],
            self._originals[place].type.kind,
        )
        if default is Computed.NOW and kind in _MOMENTS and column.type.kind in _MOMENTS:
            return (
                f"DEFAULT ({'CURRENT_TIMESTAMP' if kind is column.type.kind else dialect.now_sql})"
            )
        if not isinstance(default, str) or kind not in _WITH_CONSTANTS:
            return None
        value = Column("", DataType(Kind.TEXT), [default])
        if column.type.kind not in (kind, Kind.TEXT) or (
            first_unfit_value(value, column.type, dialect.limits) is not None
        ):
            return None
        return f"DEFAULT ({dialect.literals(replace(value, type=column.type))[0]})"

    def _counter_sql(self, table: Table, name: str) -> str | None:
        column = self._columns[table, name]
        if self._originals[table, name].type.kind is not Kind.INTEGER:
            return None
        start = max(chain([0], map(int, column.present))) + 1
        following = Column("", DataType(Kind.TEXT), [str(start)])
        if start >= 2**63 or first_unfit_value(following, column.type, self._dialect.limits):
            return None
        keys, primary = self._unique[table], self._infos[table].primary_key
        counter = self._dialect.counter_sql(
            column,
            start,
            self._new_name(f"{self._place[table].name}_{column.name}", "seq"),
            is_primary_key=primary == (name,),
            leads_a_key=any(key[0] == name for key in keys),
        )
        if counter is None:
            return None
        self._before += counter[0]
        return counter[1]

    def _name_other_losses(self, table: Table) -> None:
        info, label = self._infos[table], self._plan.label(table)
        if info.inherits:
            self._losses.append(Loss("the inheritance of", label))
        for name in info.columns:
            if (table, name) in self._data.definitions.computed:
                self._losses.append(Loss("the formula of", f"{label}.{name}"))
            if name in info.collations:
                self._losses.append(Loss("the collation of", f"{label}.{name}"))

    def _names(self, table: Table, columns: Names) -> Names:
        return tuple(self._columns[table, column].name for column in columns)

    def _new_name(self, stem: str, role: str) -> str:
        """A name for a sequence or a constraint. The engine's could be too long, or taken."""
        stem = re.sub(r"\W", "_", stem, flags=re.ASCII)[:50]
        names = (f"{stem}_{role}{number or ''}" for number in range(len(self._taken) + 1))
        name = next(name for name in names if name.lower() not in self._taken)
        self._taken.add(name.lower())
        return name


def _pairs(key: ForeignKey) -> Iterator[tuple[Place, Place]]:
    for own, theirs in zip(key.columns, key.parent_columns, strict=True):
        yield (key.child, own), (key.parent, theirs)
