"""Reading the chosen rows whole, from the source into the spool.

The source is then free to go, however long masking and writing take. A table's rows end up in the
order of their primary key's literals, the shorter first, which for integers is their own order.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from dbsample.common.errors import QueryError
from dbsample.common.monitor import Meter, Monitor
from dbsample.data.blocks import Block, BlockColumn, Cells, sorted_blocks
from dbsample.data.frame import Frame
from dbsample.data.key_sets import Value
from dbsample.data.types import Kind
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import Names
from dbsample.sql.batches import batched, in_batches
from dbsample.subsets.closure import Closure
from dbsample.subsets.heartbeat import Heartbeat
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.rows import TableRows

_ROWS_AT_ONCE = 16_000
_LARGEST_GROUP = 1000  # of rows that share the first column of their key


def copy_rows(
    plan: SubsetPlan, closure: Closure, monitor: Monitor, *, as_bytes: bool
) -> dict[Table, "TableCopy"]:
    """With `as_bytes`, rows are kept in the form in which the source's own engine loads them."""
    meter, copies = Meter(monitor, "reading", closure.count), {}
    for rows in closure.rows.values():
        rows.forget_identities()
    for table in plan.tables:
        label = plan.label(table)
        copies[table] = TableCopy(closure.rows[table], label, closure.heartbeat, as_bytes=as_bytes)
        if count := closure.rows[table].count:
            with meter.working_on(label, count):
                copies[table].read(meter)
    return copies


class TableCopy:
    def __init__(
        self, rows: TableRows, label: str, heartbeat: Heartbeat, *, as_bytes: bool
    ) -> None:
        self._rows, self._label, self._heartbeat = rows, label, heartbeat
        self._key = rows.info.primary_key
        self._empty = rows.empty
        self._as_bytes = as_bytes
        self._blocks: list[Block] = []
        self._is_sorted = False
        self._kept = self._arrived = 0  # rows; those of a batch that is read again arrive twice

    def read(self, meter: Meter) -> None:
        """Within the snapshot."""
        self._meter = meter
        if not self._rows.is_found_again:  # so they were read whole as they were chosen
            blocks: Iterable[Block] = map(self._counted, self._rows.blocks)
        elif self._has_numbers():
            blocks, self._is_sorted = self._read_in_order(), True
        else:
            values = (self._rows.values(cells, self._key) for cells in self._chosen())
            batches = batched(chain.from_iterable(values), _ROWS_AT_ONCE)
            blocks = chain.from_iterable(map(self._by_keys, batches))
        for block in blocks:
            self._blocks.append(block)
            self._arrived = self._kept = self._kept + block.length

    @property
    def size(self) -> int:
        """The bytes of the rows that were read."""
        return sum(block.size for block in self._blocks)

    def _counted(self, block: Block) -> Block:
        self._arrived += block.length
        self._meter.advance(self._label, 0, block.size)
        self._meter.reach(self._arrived)
        return block

    def large_objects(self, source: SubsetSource) -> dict[str, list[Block]]:
        """Within the snapshot: those that the rows name, by column."""
        found = {}
        for index, empty in enumerate(self._empty.columns if self._blocks else ()):
            column = replace(empty, texts=BlockColumn(self._blocks, index))
            label = f"{self._label}.{column.name}"
            found[column.name] = source.large_objects(column, label, self._rows.spool)
        return {name: blocks for name, blocks in found.items() if blocks}

    def frame(self, monitor: Monitor) -> Frame:
        """It needs no connection."""

        def sort_keys(cells: Cells) -> Sequence[str]:
            monitor.check()
            if self._key:
                return self._literal_keys(cells.__getitem__)
            return [f"{len(text):012}{text}" for text in map(repr, self._rows.scan.rows_of(cells))]

        blocks = self._blocks
        if not self._is_sorted:
            blocks = sorted_blocks(blocks, sort_keys, self._rows.spool)
        columns = [BlockColumn(blocks, index) for index in range(len(self._empty.columns))]
        return self._rows.scan.filled(self._empty, columns, sum(block.length for block in blocks))

    def _has_numbers(self) -> bool:
        """Whether the keys are UUIDs or natural numbers, which the engine sorts as we do."""
        rows = self._rows
        for name in self._key:
            if (kind := rows.type_of(name).kind) is Kind.UUID and rows.dialect.sorts_uuids_as_text:
                continue
            place = rows.columns.index(name)
            if kind is not Kind.INTEGER or not all(b.has_only_digits(place) for b in rows.blocks):
                return False
        return True

    def _read_in_order(self) -> Iterator[Block]:
        """As far as it can, find the rows by the first column of their key, which is fastest.

        That works while whole groups were chosen, as all the lines of an order are. Every chosen
        row meets the condition, so if no more rows come, they are those.
        """
        firsts, done = self._numbers(self._key[:1]), 0
        while done < len(firsts):
            end = bisect_right(firsts, firsts[min(done + _ROWS_AT_ONCE, len(firsts)) - 1])
            if end - done > _ROWS_AT_ONCE + _LARGEST_GROUP:
                break
            values = self._rows.numbering(self._key[:1]).values([*dict.fromkeys(firsts[done:end])])
            blocks = self._stored(self._key[:1], values, most=end - done, is_rising=True)
            if sum(block.length for block in blocks) != end - done:
                break
            done = end
            yield from blocks
        else:
            return
        del firsts
        self._arrived = self._kept
        for batch in in_batches(self._numbers(self._key)[done:], _ROWS_AT_ONCE):
            yield from self._by_keys(self._rows.numbering(self._key).values(batch), is_rising=True)

    def _numbers(self, columns: Names) -> list[int]:
        """The values that the chosen rows have in these columns, in order."""
        return sorted(chain.from_iterable(self._rows.numbers(c, columns) for c in self._chosen()))

    def _by_keys(self, values: Sequence[Value], *, is_rising: bool = False) -> list[Block]:
        blocks = self._stored(self._key, values, most=len(values), is_rising=is_rising)
        if (count := sum(block.length for block in blocks)) != len(values):
            raise QueryError(
                f"{len(values):,} keys of {self._label} found {count:,} rows, so the table changed "
                "while it was read. Its storage engine may keep no snapshot. Run it again."
            )
        return blocks

    def _stored(
        self, columns: tuple[str, ...], values: Sequence[Value], *, most: int, is_rising: bool
    ) -> list[Block]:
        """It stops once there are more than `most` rows."""
        rows, listed, blocks = self._rows, self._rows.where.listed, list[Block]()
        select, ending = f"SELECT {listed(rows.info.columns)} FROM {rows.name} WHERE", ""
        if is_rising:  # the bounds spare a scan of the whole table, should the engine prefer one
            ending = f" AND {listed(columns[:1])} BETWEEN {values[0][0]} AND {values[-1][0]}"
            ending += f" ORDER BY {listed(self._key)}" if rows.dialect.sorts_any_row else ""
        for condition in rows.where.having(columns, values):
            sql = f"{select} ({condition}){ending} LIMIT {most + 1}"
            blocks += (
                found := rows.scan.blocks(sql, rows.spool, self._counted, as_bytes=self._as_bytes)
            )
            if (most := most - sum(block.length for block in found)) < 0:
                break
        if self._is_sorted and not rows.dialect.sorts_any_row:
            places, numbering = (
                [*map(rows.info.columns.index, self._key)],
                rows.numbering(self._key),
            )
            keys = [n for block in blocks for n in numbering.of([*map(block.column, places)])]
            self._is_sorted = keys == sorted(keys)
        return blocks

    def _chosen(self) -> Iterator[Cells]:
        for block in self._rows.blocks:
            self._heartbeat()
            yield block.cells()

    def _literal_keys(self, column: Callable[[int], Sequence[object]]) -> list[str]:
        """`column` gives the cells of a whole row's column by its index."""
        rows = self._rows
        places = map(rows.info.columns.index, self._key)
        literals = map(rows.literals_of, self._key, map(column, places))
        sized = ([f"{len(literal):010}{literal}" for literal in some] for some in literals)
        return list(map("".join, zip(*sized, strict=True)))
