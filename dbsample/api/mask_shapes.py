"""Describing the source's tables, or a query's result, for masking."""

from dataclasses import replace
from typing import TYPE_CHECKING

from dbsample.data.frame import Column, Frame
from dbsample.data.types import TEXT
from dbsample.engines.base.capabilities import DerivedQueries, Inspectable
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import TableInfo
from dbsample.engines.base.source import Source
from dbsample.masking.shapes import Join, Shape
from dbsample.methods.job import Job

if TYPE_CHECKING:
    from dbsample.subsets.closure import Closure
    from dbsample.subsets.plan import SubsetPlan


def sample_shape(source: Source, job: Job) -> Shape:
    empty, parts = job.scan.frame([]), [part.text for part in job.statement.table]
    tables, info = job.scan.tables_read, TableInfo(visible=True)
    if parts and isinstance(source, Inspectable):
        schema, key = source.inspector().read(parts[-2:-1]), job.dialect.name_key
        named = (t for t in sorted(tables) if t.name.lower() == parts[-1].lower())
        by_key = {tuple(map(key, table)): each for table, each in schema.tables.items()}
        info = next(filter(None, (by_key.get(tuple(map(key, t))) for t in named)), info)
    return Shape(
        ["", ".".join(parts), *parts[-1:]] if parts else ["", *(table.name for table in tables)],
        _declared(empty, job.scan),
        {*info.not_null, *info.primary_key},
        info.keys,
        {name: sql for (_, name), sql in source.formulas(tables).items()},
        is_typed=job.scan.knows_types,
    )


def subset_shapes(
    source: Source, plan: "SubsetPlan", closure: "Closure"
) -> tuple[dict[Table | None, Shape], list[Join[Table | None]]]:
    from dbsample.subsets.conventions import bookkeeping_tables

    schema, formulas = plan.schema, source.formulas(plan.up)
    bookkeeping, shapes = set(bookkeeping_tables(schema)), dict[Table | None, Shape]()
    for table, info in schema.tables.items():
        untyped = Frame([Column(name, TEXT, []) for name in info.columns], 0, source.dialect.name)
        shapes[table] = Shape(
            [plan.label(table), ".".join(table)],
            closure.rows[table].declared if table in plan.up else untyped,
            {*info.not_null, *info.primary_key},
            [*info.keys, *info.other_unique],
            {name: formulas[table, name] for name in info.columns if (table, name) in formulas},
            is_bookkeeping=table in bookkeeping or table not in plan.up,
            gets_rows=table in plan.reasons,
            is_typed=table in plan.up,
        )
    joins = [
        Join[Table | None]((key.child, own), (key.parent, theirs), closure.holds_ids(key))
        for key in plan.keys
        for own, theirs in zip(key.columns, key.parent_columns, strict=True)
    ]
    joins += [
        Join((heir, name), (table, name))
        for heir in plan.up
        for table in schema.tables[heir].inherits
        for name in schema.tables[table].columns
    ]
    return shapes, joins


def _declared(empty: Frame, scan: object) -> Frame:
    if not isinstance(scan, DerivedQueries) or not scan.knows_types:
        return empty
    types = map(scan.declared_type, range(len(empty.columns)))
    return replace(
        empty, columns=[replace(c, type=t) for c, t in zip(empty.columns, types, strict=True)]
    )
