"""Standard SQL, which each engine's dialect amends."""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from typing import ClassVar, NamedTuple

from dbsample.data.coercion import bounded_decimal, coerce, flattened
from dbsample.data.fit import Limits, has_surrogates
from dbsample.data.frame import Column, Frame, Notify, unique_names
from dbsample.data.types import NUMBERS, TEXT, DataType, Kind, Native
from dbsample.data.values import BOOLEANS
from dbsample.sql.batches import KEYS_A_QUERY
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax
from dbsample.sql.names import Part

_NEED_CARE = "'\\\0\r\x1a"
KEY_KINDS = (Kind.INTEGER, Kind.TEXT, Kind.UUID)
_ASCII_LOWER = {code: code + 32 for code in range(ord("A"), ord("Z") + 1)}


# The priorities that an engine gives a row of weight 0 or NULL, and one with no valid weight.
NEVER, FAULTY = 1e308, -1e308


class Table(NamedTuple):
    schema: str  # "" for the default one
    name: str

    def __str__(self) -> str:
        return f'"{self.name}"'


def ascii_lower(name: str) -> str:
    return name.translate(_ASCII_LOWER)


class Dialect:
    name: ClassVar[str] = "standard"
    rules: GuardRules = GuardRules(
        Syntax(backticks=True, brackets=True), parsed_as_query=False, needs_semicolons=False
    )
    limits: ClassVar[Limits] = Limits(nul=False, nan=False, infinity=False)
    max_name_bytes: ClassVar[int | None] = None
    random_sql: ClassVar[str] = ""  # uniform in (0, 1), if the engine has a sound generator
    has_md5 = True  # else `md5_sql` is another hash, which is of no use for keys
    distributed = False  # whether results are usually too large to fetch
    shuffle_sql = ""  # a random function, for a warehouse of which nothing else is known
    max_limit: ClassVar[int] = 2**62
    now_sql: ClassVar[str] = "CURRENT_TIMESTAMP"  # with a zone, or else in UTC
    sqlalchemy_name: ClassVar[str] = ""  # of a dialect whose DDL the engine takes
    position_sql = "row_number() OVER ()"
    ln_sql: ClassVar[str] = "ln"
    ranks_fast: ClassVar[bool] = False  # whether `server` beats a pass for weights
    scans_in_parallel: ClassVar[bool] = False  # in a query that dbsample's cursor does not drive
    shuffles_fast: ClassVar[bool] = False  # whether ORDER BY random() always beats a pass
    create_index: ClassVar[str] = "CREATE INDEX"  # on a table that is in use
    keys_a_query: ClassVar[int] = KEYS_A_QUERY  # in one list after IN
    looks_up_tuples: ClassVar[bool] = False  # whether `tuples_in_sql` is sure to use an index
    sorts_any_row: ClassVar[bool] = True  # MySQL runs out of its sort buffer on large values
    sorts_uuids_as_text: ClassVar[bool] = False
    keeps_schemas: ClassVar[bool] = False  # in a subset for the same engine
    foreign_keys: ClassVar[str] = ""  # "inline" in CREATE TABLE, "added" later, or not at all
    lacks_key_rules: ClassVar[tuple[str, ...]] = ()  # such as "DEFERRABLE"
    max_key_bytes: ClassVar[int | None] = None  # if the columns of an index need lengths
    table_options: ClassVar[str] = ""
    quote_mark: ClassVar[str] = '"'
    type_names: ClassVar[dict[Kind, str]] = {
        Kind.BOOLEAN: "BOOLEAN",
        Kind.INTEGER: "BIGINT",
        Kind.DECIMAL: "DECIMAL",
        Kind.FLOAT: "DOUBLE PRECISION",
        Kind.TEXT: "TEXT",
        Kind.BINARY: "BLOB",
        Kind.DATE: "DATE",
        Kind.TIME: "TIME(6)",
        Kind.TIMESTAMP: "TIMESTAMP(6)",
        Kind.TIMESTAMPTZ: "TIMESTAMP(6) WITH TIME ZONE",
    }

    def fold(self, name: str) -> str:
        """Apply the engine's case folding to an unquoted name."""
        return name

    def name_key(self, name: str) -> str:
        """Equal for two names that the engine takes as one."""
        return ascii_lower(name)

    def quote(self, name: str) -> str:
        mark = self.quote_mark
        return mark + name.replace(mark, mark * 2) + mark

    def spell(self, parts: Sequence[Part]) -> str:
        """Quote a name that the user typed, so that reserved words such as `order` work."""
        return ".".join(self.quote(p.text if p.quoted else self.fold(p.text)) for p in parts)

    def table_sql(self, table: Table) -> str:
        return ".".join(self.quote(part) for part in table if part)

    def names_sql(self, columns: Iterable[Column]) -> str:
        return ", ".join(self.quote(column.name) for column in columns)

    def string(self, text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    def value_sql(self, value: object) -> str:
        """A parameter's value. Raises ValueError if the engine has no way to write it."""
        match value:
            case None:
                return "NULL"
            case bool() | int() | float():
                return repr(value).upper()
            case Decimal():
                return format(value, "f")
            case str():
                return self.string(value)
            case bytes():
                return f"X'{value.hex()}'"
            case datetime():
                return f"TIMESTAMP '{value.isoformat(' ')}'"
            case date() | time():
                return f"{'DATE' if isinstance(value, date) else 'TIME'} '{value.isoformat()}'"
            case list():
                raise ValueError("has several values, so it must follow IN.")
        raise ValueError(f"is a {type(value).__name__}, which this database lacks. Pass a number.")

    def literals(self, column: Column) -> Sequence[str]:
        """The values of a column that went through `map_column`, as INSERT takes them."""
        kind = column.type.kind
        if kind in NUMBERS:
            return column.convert(str, "NULL")
        if kind is Kind.BOOLEAN:
            return column.convert(lambda text: "TRUE" if BOOLEANS[text] else "FALSE", "NULL")
        if kind is Kind.BINARY:
            return column.convert(lambda text: f"X'{text[2:]}'", "NULL")
        return self.strings(column)

    def strings(self, column: Column) -> Sequence[str]:
        texts = list(column.texts)
        whole = "".join(present := [*filter(None, texts)])
        if any(mark in whole for mark in _NEED_CARE) or has_surrogates(whole):
            return column.convert(self.string, "NULL")
        if present and len(present) == len(texts):  # twice as fast as quoting each
            return "'{}'".format("'\0'".join(present)).split("\0")
        return ["NULL" if text is None else f"'{text}'" for text in texts]

    def script(self, table: Table, columns: Sequence[Column]) -> tuple[list[str], list[str]]:
        """The statements before and after the INSERTs of a file that the engine's client loads."""
        return [self.create_table(table, columns)], []

    def subset_script(self, columns: Sequence[Column]) -> tuple[list[str], list[str], list[str]]:
        """The statements that go first, before the rows, and last in a script of many tables."""
        return ["BEGIN"], [], ["COMMIT"]

    def large_objects_sql(self, parts: Iterable[tuple[str, str, str]]) -> Iterable[str]:
        """The statements that make large objects from their `ObjectPart`s."""
        return ()

    def key_unit(self, column: Column) -> int | None:
        """The bytes of an index that each character of the column takes, if it has a length."""
        return None

    def as_key(self, column: Column, length: int) -> Column:
        """A column that has a `key_unit`, with a type that can be indexed."""
        return column

    def counter_sql(
        self, column: Column, start: int, name: str, *, is_primary_key: bool, leads_a_key: bool
    ) -> tuple[list[str], str] | None:
        """The statements and the column's clause that number new rows, if the engine can."""
        sequence = self.quote(name)
        clause = f"DEFAULT nextval({self.string(sequence)})"
        return [f"CREATE SEQUENCE {sequence} START WITH {start}"], clause

    def tuples_in_sql(self, table: str, names: Sequence[str], tuples: Sequence[str]) -> str:
        """The condition that these columns equal one of the tuples, each a list of literals."""
        return f"({', '.join(names)}) IN (VALUES ({'), ('.join(tuples)}))"

    def integers_in_sql(
        self, names: Sequence[str], values: Sequence[Sequence[str]], *, scans: bool
    ) -> str | None:
        """A faster way, if any, to say that these integer columns are one of the values."""
        return None

    def mention_sql(self, column: str) -> str:
        """An expression with a short value, which the engine plans as it would the column."""
        return f"typeof({column}) = ''"

    def comparable_sql(self, column: Column) -> str:
        """An expression of the column that can be compared with its literals."""
        return self.quote(column.name)

    def for_script(self, column: Column, notify: Notify) -> Column:
        """A mapped column, free of types that `script` cannot create in an empty database."""
        return column

    def with_unique_names(self, frame: Frame, notify: Notify) -> Frame:
        return frame.renamed(self.column_names(frame.names), notify)

    def column_names(self, names: Sequence[str]) -> list[str]:
        """The names, changed where needed so that one table can have them all."""
        legal = [self.legal_name(name) for name in names]
        return [*map(self.legal_name, unique_names(legal, self.name_key, self.max_name_bytes))]

    def fitting_names(self, names: Sequence[str]) -> list[str]:
        """As `column_names`, for names that are already those of a table's columns or of tables."""
        distinct = len(set(map(self.name_key, names))) == len(names)
        return [*names] if distinct and all(map(self._fits, names)) else self.column_names(names)

    def legal_name(self, name: str) -> str:
        return name

    def legal_table_name(self, name: str) -> str:
        return name

    def _fits(self, name: str) -> bool:
        return self.column_names([name]) == [name]

    def create_table(
        self,
        table: Table,
        columns: Iterable[Column],
        not_null: Collection[str] = (),
        constraints: Iterable[str] = (),
        clauses: Mapping[str, str] | None = None,
    ) -> str:
        """CREATE TABLE for columns that went through `map_column`, each perhaps with a clause."""
        lines = [
            f"{self.quote(c.name)} {self._declaration(c, c.name in not_null)} "
            f"{(clauses or {}).get(c.name, '')}".rstrip()
            for c in columns
        ]
        body = ",\n    ".join([*lines, *constraints])
        return f"CREATE TABLE {self.table_sql(table)} (\n    {body}\n){self.table_options}"

    def create_commented(self, table: Table, columns: Iterable[Column], comment: str) -> list[str]:
        """`create_table`, with a comment of dbsample's own words, if there is one."""
        commenting = [self.comment_sql(table, comment)] if comment else []
        return [self.create_table(table, columns), *commenting]

    def comment_sql(self, table: Table, comment: str) -> str:
        return f"COMMENT ON TABLE {self.table_sql(table)} IS {self.string(comment)}"

    def map_column(self, column: Column, engine: str, notify: Notify) -> Column:
        """The column with the `native` type that it gets here, coming from `engine`."""
        if engine == self.name and column.native:
            return self.keep_native(column, column.native, notify)
        column = flattened(column)
        column = coerce(column, self.nearest_type(column), self.limits, notify)
        return replace(column, native=Native(self.type_sql(column.type)))

    def keep_native(self, column: Column, native: Native, notify: Notify) -> Column:
        return column

    def nearest_type(self, column: Column) -> DataType:
        """The type that this engine has for a column from another one."""
        kind = column.type.kind
        if kind is Kind.DECIMAL:
            return bounded_decimal(column, self.limits)
        if kind is not Kind.MIXED and kind not in self.type_names:
            return TEXT
        return DataType(kind)

    def type_sql(self, type: DataType) -> str:
        name = self.type_names[type.kind]
        if type.kind is Kind.DECIMAL and type.size is not None:
            return f"{name}({type.size},{type.scale or 0})"
        return name

    def renamed_sql(self, query: str, width: int) -> str:
        """The query as a table `q`, with the columns c0, c1 and so on."""
        names = ", ".join(f"c{index}" for index in range(width))
        return f"(WITH dbsample_q({names}) AS ({query}\n) SELECT * FROM dbsample_q) q"

    def highest_sql(self, name: str, column: Column, rows: str) -> str:
        """A query for the highest value of a column, in the form that `compare_sql` takes."""
        return f"SELECT max({name}) FROM {rows}"

    def compare_sql(self, name: str, operator: str, bound: Column) -> str:
        """A condition with ">" or "<=", against the one value of `bound`."""
        return f"{name} {operator} ({self.literals(bound)[0]})"

    def text_sql(self, column: str, type: DataType) -> str | None:
        """SQL for exactly the text that a scan gives for a value, or None if there is none."""
        return f"CAST({column} AS VARCHAR)" if type.kind in KEY_KINDS else None

    def array_items(self, text: str) -> list[str]:
        """The items of an array that are not NULL, from its text."""
        return []

    def is_null_sql(self, column: str) -> str:
        return f"{column} IS NULL"

    def length_sql(self, column: str) -> str:
        """SQL for the length of a value, in characters."""
        return f"length(CAST({column} AS VARCHAR))"

    def bytes_sql(self, column: str, type: DataType) -> str:
        """SQL for about the size of a value's text. That of binary data is its hex."""
        length = f"length(CAST({column} AS BLOB))"
        return f"2 * {length}" if type.kind is Kind.BINARY else length

    def head_sql(self, column: str, type: DataType, characters: int) -> str | None:
        """SQL for the start of a value as text, or None if it has none that a person could read."""
        return f"substr({column}, 1, {characters})"

    def length_of(self, text: str, native: Native | None) -> int:
        """What `length_sql` gives for a value of this text."""
        return len(text)

    def longer_sql(self, column: str, length: int) -> str:
        return f"{self.length_sql(column)} > {length}"

    def ordered_sql(self, column: str, kind: Kind) -> str:
        """A number or a date, in a form that compares with a literal by its value."""
        return column

    def text_in_sql(self, column: str, like: Column, texts: Sequence[str]) -> str | None:
        """A condition that holds only if a scan would give one of these texts for the value."""
        return None

    def group_sql(self, column: str, type: DataType) -> list[str]:
        """GROUP BY expressions that separate all values whose text differs, the value first."""
        return [column]

    def group_value_sql(self, column: str, type: DataType) -> str:
        """The value of a group, in a query that is grouped by `group_sql`."""
        return self.group_sql(column, type)[0]

    def md5_sql(self, prefix: str, texts: Sequence[str]) -> str:
        """The hex MD5 of the prefix and the texts, with U+001F between these. NULL if one is."""
        return f"md5('{prefix}' || {' || chr(31) || '.join(texts)})"

    def seeded_random_sql(self, seed: int) -> str:
        """As `random_sql`, if the engine's generator takes a seed. The seed has 128 bits."""
        return ""

    def unit_sql(self, hash: str) -> str:
        """A number in (0, 1) from the first 52 bits of a hash."""
        return f"(({self._bits_sql(hash)} + {self.double_sql('0.5')}) / {2**52})"

    def double_sql(self, number: str) -> str:
        return f"CAST({number} AS DOUBLE PRECISION)"

    def priority_sql(self, unit: str, weight: str) -> str:
        """As `sampling.bottom_k.weighted_priority`. Engines sort NaN and text above all numbers."""
        ln = self.ln_sql
        return (
            f"CASE WHEN {weight} > 0 AND {weight} <= {sys.float_info.max} "
            f"THEN {ln}(-{ln}({unit})) - {ln}({weight}) "
            f"WHEN {weight} <> 0 THEN {FAULTY} ELSE {NEVER} END"
        )

    def _bits_sql(self, hash: str) -> str:
        return f"CAST('0x' || left({hash}, 13) AS BIGINT)"

    def _declaration(self, column: Column, not_null: bool) -> str:
        assert column.native
        collation = column.native.collation and f" COLLATE {column.native.collation}"
        return column.native.sql + collation + (" NOT NULL" if not_null else "")
