"""A query whose rows can be fetched by the addresses of its driving table.

A wrong proof would give an unfair sample, so what the engine returns is checked against it.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import pairwise

from dbsample.common.privacy import database_says
from dbsample.engines.base.capabilities import DerivedQueries, QueryProbing, Unsupported
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.facts import Facts
from dbsample.engines.base.proof import Proof, Relation, alias_of
from dbsample.engines.base.scan import RawRow, Scan
from dbsample.sql.batches import in_batches
from dbsample.sql.select import FromItem, NotSimple, Select, Terms, flattened, part_of, split_at

_ADDRESS = "dbsample_address_"  # a column's name, to which the depth of its query is added
_MOST_FETCHED_AGAIN = 10_000  # of the rows that a scan found

Found = tuple[int, RawRow, str]  # an address, its row, and the text of the scan's last column


@contextmanager
def addressed(scan: Scan, sql: str, dialect: Dialect) -> Iterator["AddressedQuery"]:
    """Raises `Unsupported` unless each row of the query is proved to have an address of its own."""
    facts, query = QueryProbing.of(scan).facts(), None
    try:
        with facts.session():
            query = AddressedQuery(DerivedQueries.of(scan), sql, dialect, facts)
            yield query
    except NotSimple as reason:
        raise Unsupported(str(reason)) from None
    except DatabaseError as error:
        if query:
            raise
        why = database_says(error).partition("\n")[0]
        raise Unsupported(f"the engine refuses it with an address added ({why})") from None


class AddressedQuery:
    """Its scans have the query's own columns, then the address, then any that were asked for.

    Each method that returns rows raises `Unsupported` if they contradict the proof.
    """

    def __init__(self, scan: DerivedQueries, sql: str, dialect: Dialect, facts: Facts) -> None:
        self._scan, self._dialect = scan, dialect
        self._proof = Proof(sql, dialect, facts)
        self.width, self.is_ordered = len(scan.names), self._proof.is_ordered
        path = list(_path_to_the_driving_table(self._proof.query))
        _, item, table = path[-1]
        assert table.table and not isinstance(item.source, Select)
        self.table = facts.addressed_table(item.source, table.table, only=item.only)
        is_stood_in_for = self.table.stand_in_sql("", []) is not None
        self._places = list(range(self.width + 1))  # of those columns among the query's
        if widened := path if is_stood_in_for else path[:-1]:
            self._allow_for_added_columns(widened, facts)
        with self._derived(self._sql([], ordered=True), 0) as nothing:
            if list(nothing.rows()):
                raise NotSimple("it has an aggregate")

    def rows_at(self, addresses: Sequence[int], where: str = "") -> dict[int, RawRow]:
        """The rows that these addresses give, in a form that the query's own scan decodes."""
        rows: dict[int, RawRow] = {}
        for some in in_batches(addresses, self.table.batch):
            sql = self._sql(some, ordered=False)
            if where:
                sql = f"SELECT * FROM {self._renamed(sql)} WHERE {where}"
            found = {address: row for address, row, _ in self._read(sql, 0)}
            if not found.keys() <= set(some):
                raise Unsupported("a row came from an address that was not asked for")
            rows |= found
        return rows

    def in_order(self, rows: dict[int, RawRow]) -> list[RawRow]:
        """The rows, sorted by the query's ORDER BY, or else by address."""
        order = sorted(rows)
        if self.is_ordered:
            order = [address for address, _, _ in self._read(self._sql(order, ordered=True), 0)]
            _check_all_came_back(rows, order)
        return [rows[address] for address in order]

    def whole_sql(self) -> str:
        """All rows, as a table `q` with the columns c0, c1 and so on."""
        return self._renamed(self._sql(None, ordered=False))

    def scanned(self, sql: str, more: int) -> list[Found]:
        """The rows of a query on `whole_sql`, which has so many columns after the address.

        Its filter or its limit could hide an address's second row, so they are fetched again.
        """
        found = self._read(sql, more)
        addresses = [address for address, _, _ in found[:_MOST_FETCHED_AGAIN]]
        _check_all_came_back(addresses, self.rows_at(addresses))
        return found

    def _read(self, sql: str, more: int) -> list[Found]:
        found: list[Found] = []
        with self._derived(sql, more) as scan:
            for batch in scan.batches([self.width, len(scan.names) - 1]):
                rows = scan.trimmed(list(map(batch.row_at, range(batch.size))), self.width)
                addresses = map(self.table.address, batch.present(0))
                found += zip(addresses, rows, batch.present(1), strict=True)
        if len({address for address, _, _ in found}) < len(found):
            raise Unsupported("a row of its table gave two rows of the query")
        return found

    def _derived(self, sql: str, more: int) -> AbstractContextManager[DerivedQueries]:
        return self._scan.derived(sql, self.width + 1 + more, parallel=True)

    def _renamed(self, sql: str) -> str:
        return self._dialect.renamed_sql(sql, self.width + 1)

    def _sql(self, addresses: Sequence[int] | None, *, ordered: bool) -> str:
        sql = self._written(self._proof.query, 0, addresses, ordered=ordered)
        if (width := self._places[-1] + 1) == len(self._places):
            return sql
        columns = ", ".join(f"c{place}" for place in self._places)
        return f"SELECT {columns} FROM {self._dialect.renamed_sql(sql, width)}"

    def _written(
        self, query: Relation, depth: int | None, addresses: Sequence[int] | None, *, ordered: bool
    ) -> str:
        """The query with its CTEs written out. At a `depth`, it leads to the driving table."""
        select = query.select
        assert select
        text, address, conditions = select.sql, "", []
        tables, at = [], select.outputs[-1].end
        for index, (item, relation) in enumerate(zip(select.items, query.items, strict=True)):
            below = depth + 1 if depth is not None and index == query.driving else None
            alias, inner = self._alias_sql(item), None
            if relation.select and (below or not relation.is_view):
                inner = self._written(relation, below, addresses, ordered=ordered)
            elif below:
                inner = self.table.stand_in_sql(f"{_ADDRESS}{below}", addresses)
            if below:
                address = f"{alias}.{_ADDRESS}{below}" if inner else self.table.address_sql(alias)
                if not inner and addresses is not None:
                    conditions.append(self.table.restriction_sql(alias, addresses))
            if inner:
                tables.append(
                    f"{text[at : item.start]}({inner}){'' if item.alias else f' {alias}'}"
                )
                at = item.end
        if select.where:
            conditions.append(f"({text[select.where[0].start : select.where[-1].end]})")
        return "".join(
            [
                text[select.start : select.outputs[-1].end],
                address and f", {address} AS {_ADDRESS}{depth} ",
                *tables,
                text[at : select.from_end],
                f" WHERE {' AND '.join(conditions)}" if conditions else "",
                f" {text[select.order[0].start : select.order[-1].end]}"
                if ordered and select.order
                else "",
            ]
        )

    def _alias_sql(self, item: FromItem) -> str:
        return self._dialect.spell([part]) if (part := alias_of(item)) else "dbsample_subquery"

    def _allow_for_added_columns(
        self, widened: Sequence[tuple[Select, FromItem, Relation]], facts: Facts
    ) -> None:
        """An item that gains the address shows it in `*`, and would show it in a whole row."""
        for select, item, _ in widened:
            outputs = [o for o in split_at(select.outputs, ",") if not _is_star(o)]
            rest = select.expressions[len(select.outputs) :]
            terms = list(flattened([*(term for output in outputs for term in output), *rest]))
            words = [*(term.word for term in terms), "", ""]
            for index, term in enumerate(terms):
                is_named = (part := part_of(term)) and self._proof.key(part) == self._proof.alias(
                    item
                )
                is_whole = words[index + 1] != "." or words[index + 2] == "*"
                if is_named and is_whole and words[index - 1] not in (".", "AS"):
                    raise NotSimple(f"it uses the whole row of {term.token.text}")
            order = (term.word for term in flattened(select.order))
            by_number = any(a in ("BY", ",", "(") and b.isdigit() for a, b in pairwise(order))
            stars = len(split_at(select.outputs, ",")) - len(outputs)
            if by_number and stars and (outputs or stars > 1 or len(select.items) > 1):
                raise NotSimple("it is ordered by the number of a column, and has a *")
        names = facts.column_names(self._written(self._proof.query, 0, [], ordered=False))
        own = [place for place, name in enumerate(names) if not name.startswith(_ADDRESS)]
        if [names[place] for place in own] != self._scan.names:
            raise NotSimple("its columns change when its views are written out")
        self._places = [*own, len(names) - 1]


def _check_all_came_back(picked: Iterable[int], returned: Iterable[int]) -> None:
    if set(picked) != set(returned):
        raise Unsupported("a row that was picked did not come back when it was fetched again")


def _path_to_the_driving_table(query: Relation) -> Iterator[tuple[Select, FromItem, Relation]]:
    while select := query.select:
        yield select, select.items[query.driving], query.items[query.driving]
        query = query.items[query.driving]


def _is_star(output: Terms) -> bool:
    return (
        [term.word for term in output][-2:] in (["*"], [".", "*"])
        and len(output) <= 3
        and output[0].word != "("
    )
