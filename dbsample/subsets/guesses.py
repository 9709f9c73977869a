"""Keys that the schema may lack: guessed from names, and checked against some values."""

import re
from collections import defaultdict
from collections.abc import Iterator

from dbsample.common.words import stem, words_of
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.subsets.plan import SubsetPlan

_ROWS_READ, _VALUES_CHECKED, _MOST_CHECKS = 20_000, 100, 1000
_LEAST_SHARE = 0.9
_PEOPLE = {"author", "owner", "creator", "assignee", "by", "to"}  # as in assigned_to_id


def candidates(plan: SubsetPlan) -> dict[tuple[Table, str], list[Table]]:
    """By names alone: for each column that is in no key, the tables that it may refer to."""
    schema = plan.schema
    by_stem, by_key = defaultdict(list), defaultdict(list)
    for table, info in schema.tables.items():
        if len(info.primary_key) == 1:
            words = words_of(table.name)
            for start in range(len(words)):
                by_stem[stem("_".join(words[start:]))].append((start, table))
            by_key[info.primary_key[0].lower()].append(table)
    keyed = {(key.child, column) for key in plan.wanted.keys for column in key.columns}
    found = {}
    for table, info in schema.tables.items():
        for column in info.columns:
            is_polymorphic = f"{column.removesuffix('_id')}_type" in info.columns
            if (table, column) in keyed or is_polymorphic or (column,) == info.primary_key:
                continue
            named = [t for name in _meanings(table, column) for _, t in sorted(by_stem[stem(name)])]
            same_key = (
                by_key[column.lower()] if column.lower().endswith("id") and len(column) > 4 else []
            )
            if parents := list(dict.fromkeys([*same_key[:2], *named]))[:3]:
                found[table, column] = parents
    return found


def _meanings(table: Table, column: str) -> Iterator[str]:
    """The names that the parent's table may have, the likeliest first."""
    words = words_of(column)
    if words[-1:] in (["id"], ["uuid"]):
        words.pop()
    elif words and len(words[-1]) > 4 and words[-1].endswith("id"):
        words[-1] = words[-1][:-2]
    elif len(words) < 2 or words[-1] not in (*_PEOPLE, "parent"):
        return
    if words[-1:] == ["parent"]:
        yield table.name
    elif words:
        yield "_".join([table.name, *words])
        yield from ("_".join(words[start:]) for start in range(len(words)))
        if words[-1] in _PEOPLE:
            yield "user"


def suggested_links(source: SubsetSource, dialect: Dialect, plan: SubsetPlan) -> list[str]:
    """The guessed keys as values of --link. Those of the tables that get rows come first."""
    found = sorted(candidates(plan).items(), key=lambda entry: entry[0][0] not in plan.reasons)
    links = []
    for (table, column), parents in found[:_MOST_CHECKS]:
        name = dialect.quote(column)
        first = f"SELECT {name} FROM {dialect.table_sql(table)} LIMIT {_ROWS_READ}"
        rows = source.select(
            f"SELECT DISTINCT {name} FROM ({first}) t WHERE {name} IS NOT NULL ORDER BY 1"
        )
        texts = [str(value) for (value,) in rows or ()]
        values = [text for text in texts if text not in ("0", "")]
        values = values[:: len(values) // _VALUES_CHECKED + 1]
        for parent in parents if values else ():
            [key] = plan.schema.tables[parent].primary_key
            among = f"{dialect.quote(key)} IN ({', '.join(map(dialect.string, values))})"
            count = source.select(f"SELECT count(*) FROM {dialect.table_sql(parent)} WHERE {among}")
            if count and int(count[0][0]) >= _LEAST_SHARE * len(values):
                condition = f" WHERE {_typed(dialect, column)} <> 0" if "0" in texts else ""
                sides = (_column(plan, dialect, *side) for side in [(table, column), (parent, key)])
                links.append("=".join(sides) + condition)
                break
    return links


def _column(plan: SubsetPlan, dialect: Dialect, table: Table, column: str) -> str:
    parts = [table.name] if plan.schema.tables[table].visible else table
    return ".".join(_typed(dialect, name) for name in [*parts, column])


def _typed(dialect: Dialect, name: str) -> str:
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and dialect.fold(name) == name
    return name if is_plain else dialect.quote(name)
