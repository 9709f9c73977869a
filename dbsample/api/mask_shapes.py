"""Describing the source's tables, or a query's result, for masking."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING

from dbsample.data.frame import Column, Frame
from dbsample.data.types import DATES, NUMBERS, TEXT, Kind
from dbsample.engines.base.capabilities import DerivedQueries, Inspectable
from dbsample.engines.base.constraints import Constrained, Constraints
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Schema, TableInfo
from dbsample.engines.base.source import Source
from dbsample.masking import allowed
from dbsample.masking.allowed import Conditions
from dbsample.masking.key_values import pairs_in
from dbsample.masking.shapes import Join, Shape
from dbsample.methods.job import Job
from dbsample.sql.lexer import Syntax

if TYPE_CHECKING:
    from dbsample.subsets.closure import Closure
    from dbsample.subsets.plan import SubsetPlan


def sample_shape(source: Source, job: Job) -> tuple[Shape, Constraints]:
    """A query or a view has only the constraints of its columns' types."""
    empty, parts = job.scan.frame([]), [part.text for part in job.statement.table]
    tables, schema, own = job.scan.tables_read, Schema(), Constraints()
    named = [t for t in sorted(tables) if parts and t.name.lower() == parts[-1].lower()]
    catalog = source.inspector() if isinstance(source, Inspectable) else source
    if isinstance(source, Inspectable) and named:
        schema, key = source.inspector().read(parts[-2:-1]), job.dialect.name_key
        by_key = {tuple(map(key, table)): table for table in schema.tables}
        named = [*filter(None, (by_key.get(tuple(map(key, table))) for table in named))]
    if isinstance(catalog, Constrained):
        found = catalog.constraints(named[:1]) if named else {}
        own = next(iter(found.values()), None) or catalog.constraints_of_types(empty.columns)
    table = named[0] if named else Table("", "")
    info = schema.tables.get(table, TableInfo(visible=True))
    shape = Shape(
        ["", ".".join(parts), *parts[-1:]] if parts else ["", *(table.name for table in tables)],
        _declared(empty, job.scan),
        {*info.not_null, *info.primary_key},
        info.keys,
        {name: sql for (_, name), sql in source.formulas(tables).items()},
        is_typed=job.scan.knows_types,
        primary_key=info.primary_key or own.primary_key,
        references=_references(schema, schema.keys)[table],
    )
    own = replace(own, uniques=[])  # No output of a sample has the source's indexes.
    return _constrained(shape, own, source.dialect.rules.syntax), own


def subset_shapes(
    source: Source, plan: "SubsetPlan", closure: "Closure", constraints: Mapping[Table, Constraints]
) -> dict[Table | None, Shape]:
    from dbsample.subsets.conventions import bookkeeping_tables

    schema, formulas = plan.schema, source.formulas(plan.up)
    bookkeeping, shapes = set(bookkeeping_tables(schema)), dict[Table | None, Shape]()
    references = _references(schema, [*schema.keys, *_keys_of_columns(plan, closure)])
    for table, info in schema.tables.items():
        untyped = Frame([Column(name, TEXT, []) for name in info.columns], 0, source.dialect.name)
        shape = Shape(
            [plan.label(table), ".".join(table)],
            closure.rows[table].declared if table in plan.up else untyped,
            {*info.not_null, *info.primary_key},
            [*info.keys, *info.other_unique],
            {name: formulas[table, name] for name in info.columns if (table, name) in formulas},
            is_bookkeeping=table in bookkeeping or table not in plan.up,
            gets_rows=table in plan.reasons,
            is_typed=table in plan.up,
            primary_key=info.primary_key,
            references=references[table],
        )
        own = constraints.get(table)
        shapes[table] = _constrained(shape, own, source.dialect.rules.syntax) if own else shape
    return shapes


def subset_joins(plan: "SubsetPlan", closure: "Closure") -> list[Join[Table | None]]:
    joins = [
        Join[Table | None]((key.child, own), (key.parent, theirs), closure.holds_ids(key))
        for key in _keys_of_columns(plan, closure)
        for own, theirs in zip(key.columns, key.parent_columns, strict=True)
    ]
    joins += [
        Join((heir, name), (table, name))
        for heir in plan.up
        for table in plan.schema.tables[heir].inherits
        for name in plan.schema.tables[table].columns
    ]
    return joins


def _constrained(shape: Shape, own: Constraints, syntax: Syntax) -> Shape:
    reader, columns = Conditions(shape.empty.names, syntax, own.formulas), shape.empty.columns
    checks = [reader.allowed(c.sql) for c in own.checks if not (c.where or c.is_of_partitions)]
    partitions = [*map(reader.allowed, own.partitions)]
    spans = reduce(allowed.both, [*checks, allowed.either(partitions or [{}])])
    codes, bounds = dict(own.labels), {}
    for column in (column for column in columns if column.type.kind in (*NUMBERS, *DATES)):
        # A value outside all of these is in a partition that takes the rest.
        some = [span for each in partitions for span in each.get(column.name, ())]
        if (found := spans.get(column.name) or some) and not allowed.is_listed(found):
            bounds[column.name] = found
    for name, found in spans.items():
        if found and allowed.is_listed(found):
            codes[name] = [str(span.low) for span in found]
    keys = [
        tuple(reader.inputs(*unique.parts).stored) for unique in own.uniques if not unique.operators
    ]
    conditions = [check.sql for check in own.checks]
    conditions += [part for unique in own.uniques if unique.operators for part in unique.parts]
    case_blind = {c.name for c in columns if c.native and c.native.collation.endswith("_ci")}
    return replace(
        shape,
        not_null={*shape.not_null, *(c.name for c in columns if c.native and c.native.not_null)},
        unique=[*shape.unique, *(key for key in keys if key and not _is_among(key, shape))],
        counters=own.counters | own.random_ids.intersection(shape.primary_key),
        stamped=own.stamped,
        codes=codes,
        sets=own.sets,
        bounds=bounds,
        checked=reader.inputs(*conditions).stored,
        prefixes=own.prefixes,
        case_blind=own.case_blind | case_blind,
        fields={c.name: c.type.members for c in columns if c.type.kind is Kind.STRUCT} | own.fields,
        vectors={
            name: reader.inputs(own.formulas[name]).stored if name in own.formulas else sources
            for name, sources in own.vectors.items()
        },
    )


def _is_among(key: Iterable[str], shape: Shape) -> bool:
    return any(set(key) <= set(other) for other in shape.unique)


def partial_links(plan: "SubsetPlan", closure: "Closure") -> list[ForeignKey]:
    """Those of a part of a value, or of some rows of a text whose other rows hold other things."""

    def is_partial(key: ForeignKey) -> bool:
        rows, name = closure.rows[key.child], key.columns[0]
        if not key.is_by_type or rows.type_of(name).kind is Kind.INTEGER:
            return key.is_computed
        shape = Shape([key.child.name], rows.declared, unique=rows.info.keys)
        return key.is_computed or key in plan.wanted.found or name in pairs_in(shape)

    return list(filter(is_partial, plan.keys))


def _keys_of_columns(plan: "SubsetPlan", closure: "Closure") -> list[ForeignKey]:
    partial = set(partial_links(plan, closure))
    return [key for key in plan.keys if key not in partial]


def _references(
    schema: Schema, keys: Iterable[ForeignKey]
) -> defaultdict[Table, dict[str, tuple[str, str]]]:
    found = defaultdict[Table, dict[str, tuple[str, str]]](dict)
    for key in keys:
        parent = schema.label(key.parent) if key.parent in schema.tables else key.parent.name
        for own, theirs in zip(key.columns, key.parent_columns, strict=True):
            found[key.child].setdefault(own, (parent, theirs))
    return found


def _declared(empty: Frame, scan: object) -> Frame:
    if not isinstance(scan, DerivedQueries) or not scan.knows_types:
        return empty
    types = map(scan.declared_type, range(len(empty.columns)))
    return replace(
        empty, columns=[replace(c, type=t) for c, t in zip(empty.columns, types, strict=True)]
    )
