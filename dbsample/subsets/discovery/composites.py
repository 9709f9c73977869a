"""Keys of several columns, which a child names as its parent does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from dbsample.common.words import stem
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.conditions import equal
from dbsample.subsets.discovery.glances import Glance, Glances
from dbsample.subsets.discovery.naming import common_prefix, name_words, without

_CHECKED = 50  # values
_MOST_PARENTS = 5


class Composites:
    def __init__(self, glances: Glances, known: Sequence[ForeignKey]) -> None:
        self._glances = glances
        self._keyed = {(k.child, frozenset(k.columns)) for k in known if len(k.columns) > 1}
        self._by_first = defaultdict[str, list[tuple[Table, list[str]]]](list)
        for table in glances.types:
            if len(key := glances.schema.tables[table].primary_key) > 1:
                plain = self._plain_names(table)
                plain |= {c: stem(f"{table.name}_id") for c in key if plain[c] == "id"}
                self._by_first[plain[key[0]]].append((table, [plain[column] for column in key]))

    def keys_of(self, glance: Glance) -> Iterator[ForeignKey]:
        table, tables, sizes = glance.table, self._glances.schema.tables, self._glances.sizes
        own = {plain: c for c, plain in self._plain_names(table).items() if c in glance.values}
        parents = [p for name in own for p in self._by_first.get(name, ()) if own.keys() >= {*p[1]}]
        for parent, names in sorted(parents, key=lambda each: sizes[each[0]])[:_MOST_PARENTS]:
            columns = tuple(own[name] for name in names)
            # Of two tables that these columns are unique in, neither is known to be the parent.
            is_own_key = any(set(columns) >= set(key) for key in tables[table].keys)
            if is_own_key or (table, frozenset(columns)) in self._keyed or tables[table].inherits:
                continue
            key = ForeignKey(table, columns, parent, tables[parent].primary_key, declared=False)
            if self._holds(key, glance):
                self._keyed.add((table, frozenset(columns)))
                yield key

    def _holds(self, key: ForeignKey, glance: Glance) -> bool:
        dialect, types = self._glances.dialect, self._glances.types
        kinds = [types[key.parent][column].kind for column in key.parent_columns]
        rows = zip(*(glance.values[column] for column in key.columns), strict=True)
        values = [row for row in dict.fromkeys(rows) if None not in row][-_CHECKED:]
        if not values or kinds != [glance.types[column].kind for column in key.columns]:
            return False
        names = list(map(dialect.quote, key.parent_columns))
        conditions = (f"({equal(names, [dialect.string(str(v)) for v in row])})" for row in values)
        return self._glances.count(key.parent, conditions) == len(values)

    def _plain_names(self, table: Table) -> dict[str, str]:
        columns = self._glances.schema.tables[table].columns
        prefix = common_prefix(columns)
        return {column: stem("_".join(without(prefix, name_words(column)))) for column in columns}
