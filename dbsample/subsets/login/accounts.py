"""Finding an account by its login or its address, in a schema that is not known."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from dbsample.common.errors import UsageError, some_of
from dbsample.common.messages import option
from dbsample.data.frame import Column, Frame
from dbsample.data.types import TEXT, Kind
from dbsample.data.values import BOOLEANS
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.subsets.conditions import equal
from dbsample.subsets.login import names

_MOST_ROWS = 20  # that one login is looked at in
_EXAMPLES = 200


class Row(NamedTuple):
    """One row of the source, as it is."""

    table: Table
    frame: Frame
    key: Sequence[str]  # the columns that tell it from the others
    condition: str  # SQL that finds it

    def column(self, name: str) -> Column:
        return self.frame.columns[self.frame.names.index(name)]

    def text(self, name: str) -> str | None:
        return readable(self.column(name).texts[0], self.column(name))

    def having(self, test: Callable[[str, str], bool]) -> list[str]:
        return [name for name in self.frame.names if test(self.table.name, name)]

    def is_set(self, name: str) -> bool:
        text = self.text(name) or ""
        return BOOLEANS.get(text, bool(text.strip("0-: \0")) and text.lower() not in ("n", "no"))


class Cell(NamedTuple):
    row: Row
    name: str


@dataclass
class Account:
    own: Row
    logins: list[Cell]  # the one that was asked for comes first
    password: Cell | None
    hashes: list[str]  # its own, and those of some others
    # The tables and conditions of all of its rows: itself, its credentials and its memberships.
    rows: list[tuple[Table, str]]


def readable(text: str | None, column: Column) -> str | None:
    """Some applications keep their texts in binary columns."""
    if text and column.type.kind is Kind.BINARY:
        return bytes.fromhex(text[2:]).decode(errors="surrogateescape")
    return text


def find(
    source: SubsetSource, dialect: Dialect, schema: Schema, keys: Sequence[ForeignKey], name: str
) -> Account:
    """Within the snapshot. `name` is a login or an address, perhaps after a table and a colon."""
    search = _Search(source, dialect, schema, keys)
    label, _, rest = name.partition(":")
    named = [table for table in schema.tables if rest and schema.label(table) == label]
    ranks = [named] if named else search.tables_by_likelihood()
    for tables in ranks:
        for is_exact in (True, False):
            for in_details in (False, True):
                found = [
                    pair
                    for table in tables
                    for pair in search.matches(table, rest if named else name, is_exact, in_details)
                ]
                if found:
                    return search.account(*_only_one(found, schema))
    looked = [schema.label(table) for tables in ranks for table in tables]
    raise UsageError(
        f"{option('--login')} finds no account with that login or address in {some_of(looked, 5)}. "
        "Check its spelling, or name its table, as in users:admin."
        if looked
        else f"{option('--login')} finds no table of accounts. Name it, as in users:admin."
    )


def _only_one(found: list[tuple[Row, Cell]], schema: Schema) -> tuple[Row, Cell]:
    """An account that was not removed wins, and then one with this login and not this address."""

    def rank(pair: tuple[Row, Cell]) -> tuple[bool, bool]:
        own, (row, name) = pair
        is_removed = any(map(own.is_set, own.having(names.is_removed)))
        return is_removed, not names.is_login(row.table.name, name)

    best = min(map(rank, found))
    accounts = {(p[0].table, p[0].condition): p for p in reversed(found) if rank(p) == best}
    if len(accounts) == 1:
        return accounts.popitem()[1]
    tables = sorted({schema.label(table) for table, _ in accounts})
    remedy = (
        f"Name the table, as in {tables[0]}:NAME"
        if len(tables) > 1
        else "Give an address or a login that only one has"
    )
    raise UsageError(
        f"{option('--login')} finds several such accounts in {' and '.join(tables)}. {remedy}."
    )


class _Search:
    def __init__(
        self, source: SubsetSource, dialect: Dialect, schema: Schema, keys: Sequence[ForeignKey]
    ) -> None:
        self._source, self._dialect, self._schema = source, dialect, schema
        self._keys = [k for k in keys if k.parent in schema.tables and k.child in schema.tables]
        self._tables = [t for t, i in schema.tables.items() if not (i.is_internal or i.grant)]
        self._children = cache(self._keys_to)

    def tables_by_likelihood(self) -> list[list[Table]]:
        """Those with a password, if only in a second table, come before those with none."""
        ranks: dict[tuple[bool, int], list[Table]] = {}
        for table in self._tables:
            likelihood, has_password = names.likelihood(table.name), bool(self._passwords(table))
            if likelihood and not has_password:
                has_password = any(self._passwords(key.child) for key in self._details(table))
            is_of_people = likelihood or self._columns(table, names.is_address)
            if likelihood == 2 or (has_password and is_of_people):
                ranks.setdefault((has_password, likelihood), []).append(table)
        ranked = {table for tables in ranks.values() for table in tables}
        others = [table for table in self._tables if table not in ranked and self._passwords(table)]
        ranks[True, -1] = others
        return [ranks[rank] for rank in sorted(ranks, reverse=True)]

    def matches(
        self, table: Table, name: str, is_exact: bool, in_details: bool
    ) -> Iterator[tuple[Row, Cell]]:
        """Each account of a table that has this name, and the place where it has it."""
        if not in_details:
            yield from ((cell.row, cell) for cell in self._cells(table, name, is_exact))
            return
        for key in self._details(table):
            for cell in self._cells(key.child, name, is_exact):
                condition = self._matching(key.parent_columns, cell.row, key.columns)
                yield from ((row, cell) for row in self._rows(table, condition))
        for key in self._keys:  # An account may refer to the person who has the address.
            if key.child == table != key.parent and names.likelihood(key.parent.name):
                for cell in self._cells(key.parent, name, is_exact):
                    condition = self._matching(key.columns, cell.row, key.parent_columns)
                    yield from ((row, cell) for row in self._rows(table, condition))

    def account(self, own: Row, login: Cell) -> Account:
        rows = [(own.table, own.condition), (login.row.table, login.row.condition)]
        passwords = [Cell(own, name) for name in self._passwords(own.table)]
        for key in self._children(own.table):
            condition = self._matching(key.columns, own, key.parent_columns)
            condition += f" AND ({key.condition}\n)" if key.condition else ""
            is_detail = key in self._details(own.table)
            if is_detail and (found := self._passwords(key.child)):
                passwords += (Cell(row, found[0]) for row in self._rows(key.child, condition))
            is_wanted = names.has_memberships(key.child.name) or (is_detail and found)
            if is_wanted and self._exists(key.child, condition):
                rows.append((key.child, condition))
        # An account that was found by its address may have to sign in by its login.
        logins = [login]
        if not names.is_login(login.row.table.name, login.name):
            others = (name for name in own.having(names.is_login) if name.lower() != "name")
            logins += (Cell(own, name) for name in others if self._is_unique(own, name))
        password = max(passwords, key=lambda cell: bool(cell.row.text(cell.name)), default=None)
        hashes = self._hashes(password) if password else []
        return Account(own, logins, password, hashes, list(dict.fromkeys(rows)))

    def _is_unique(self, row: Row, name: str) -> bool:
        is_text = row.column(name).type.kind in (Kind.TEXT, Kind.BINARY) and row.text(name)
        return bool(is_text) and len(self._rows(row.table, self._matching([name], row))) == 1

    def _hashes(self, cell: Cell) -> list[str]:
        row, name = cell
        quoted = self._dialect.quote(name)
        [column] = self._frame(row.table, [name], f"{quoted} IS NOT NULL", _EXAMPLES).columns
        return [*filter(None, [row.text(name), *(readable(t, column) for t in column.texts)])]

    def _columns(self, table: Table, test: Callable[[str, str], bool]) -> list[str]:
        return [name for name in self._schema.tables[table].columns if test(table.name, name)]

    def _passwords(self, table: Table) -> list[str]:
        return self._columns(table, names.is_password)

    def _keys_to(self, parent: Table) -> list[ForeignKey]:
        """The keys that say whose a row is. Where a table has none, its columns' names tell."""
        keys = [key for key in self._keys if key.parent == parent != key.child]
        own = self._schema.tables[parent].primary_key
        linked = {(key.child, name) for key in self._keys for name in key.columns}
        for table in self._tables if len(own) == 1 else ():
            if table != parent and table.schema == parent.schema:
                keys += (
                    ForeignKey(table, (name,), parent, own, declared=False)
                    for name in self._schema.tables[table].columns
                    if (table, name) not in linked
                    and names.refers_to(parent.name, table.name, name)
                )
        return [key for key in keys if not names.names_the_doer(key.columns[-1])]

    def _details(self, table: Table) -> list[ForeignKey]:
        return [
            key
            for key in self._children(table)
            if names.has_details(key.child.name)
            or key.columns in self._schema.tables[key.child].keys
        ]

    def _cells(self, table: Table, name: str, is_exact: bool) -> Iterator[Cell]:
        dialect, literal = self._dialect, self._dialect.string(name)
        columns = self._columns(table, names.is_login)
        columns += self._columns(table, names.is_address) if "@" in name else ()
        for column in columns:
            quoted = dialect.quote(column)
            lowered = f"lower({dialect.text_sql(quoted, TEXT)}) = lower({literal})"
            for row in self._rows(table, f"{quoted} = {literal}" if is_exact else lowered):
                # MySQL finds any word equal to the number 0.
                if (row.text(column) or "").strip().casefold() == name.casefold():
                    yield Cell(row, column)

    def _matching(self, columns: Sequence[str], row: Row, its: Sequence[str] = ()) -> str:
        return self._equal(columns, [row.column(name) for name in its or columns])

    def _equal(self, columns: Sequence[str], values: Sequence[Column]) -> str:
        literals = [self._dialect.literals(value)[0] for value in values]
        return equal([*map(self._dialect.quote, columns)], literals)

    def _exists(self, table: Table, condition: str) -> bool:
        """Not if the engine refuses the condition, as it does where the types differ."""
        name = self._schema.own_rows_sql(table, self._dialect)
        return bool(self._source.select(f"SELECT 1 FROM {name} WHERE {condition} LIMIT 1"))

    def _rows(self, table: Table, condition: str) -> list[Row]:
        if not self._exists(table, condition):
            return []
        info, rows = self._schema.tables[table], []
        frame = self._frame(table, info.columns, condition, _MOST_ROWS)
        for row in (frame.take([index]) for index in range(frame.length)):
            filled = {column.name: column for column in row.columns if column.texts[0] is not None}
            plain = [n for n, c in filled.items() if c.type.kind in (Kind.TEXT, Kind.INTEGER)]
            key = next((key for key in info.keys if set(key) <= set(filled)), plain)
            rows.append(Row(table, row, key, self._equal(key, [filled[name] for name in key])))
        return rows

    def _frame(self, table: Table, columns: Sequence[str], condition: str, most: int) -> Frame:
        listed = ", ".join(map(self._dialect.quote, columns))
        select = f"SELECT {listed} FROM {self._schema.own_rows_sql(table, self._dialect)}"
        scan, cells = self._source.describe(select), [list[object]() for _ in columns]
        with scan.cells(f"{select} WHERE {condition} LIMIT {most}", len(columns)) as runs:
            for run in runs:
                for column, some in zip(cells, run, strict=True):
                    column += some
        return scan.filled(scan.frame([]), cells, len(cells[0]))
