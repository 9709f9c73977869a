"""SQLite's tables and views. Most files have no statistics, so rows are estimated from rowids."""

from random import Random

from dbsample.engines.base.listing import Listing, Relation
from dbsample.engines.sqlite.source import SqliteSource

_RELATIONS = r"""
SELECT '', name, CASE WHEN type = 'table' AND rootpage = 0 THEN 'virtual table' ELSE type END, NULL
FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"""
_ANALYZED = "SELECT tbl, max(CAST(stat AS INTEGER)) FROM sqlite_stat1 GROUP BY tbl"
_PROBES, _FEWEST_HITS = 400, 20


class SqliteListing(Listing[SqliteSource]):
    def relations(self) -> list[Relation]:
        return self._read(_RELATIONS)

    def with_estimates(self) -> list[Relation]:
        relations = self.relations()
        with self._source.snapshot():
            analyzed = dict(self._source.select(_ANALYZED) or ())
            return [
                each._replace(rows=self._estimate(each.table.name, analyzed.get(each.table.name)))
                if each.kind == "table"
                else each
                for each in relations
            ]

    def _estimate(self, name: str, analyzed: int | None) -> int | None:
        """The range of rowids, times the share of some random ones that are in use."""
        table, select = self._source.dialect.quote(name), self._source.select
        ends = select(  # as separate subqueries, each is one look-up
            f"SELECT (SELECT min(_rowid_) FROM {table}), (SELECT max(_rowid_) FROM {table})"
        )
        if not ends:  # WITHOUT ROWID
            return analyzed
        [[low, high]] = ends
        if low is None:
            return 0
        span, draws = high - low + 1, Random(0)
        ids = {*range(low, high + 1)} if span <= _PROBES else set()
        while len(ids) < min(span, _PROBES):
            ids.add(draws.randint(low, high))
        found = select(f"SELECT count(*) FROM {table} WHERE _rowid_ IN ({','.join(map(str, ids))})")
        hits = found[0][0] if found else 0
        return (
            round(span * hits / len(ids)) if hits >= _FEWEST_HITS or span == len(ids) else analyzed
        )
