"""Finding the tables and keys that the options name."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from dbsample.common.errors import UsageError, did_you_mean, shown
from dbsample.common.messages import option
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names, Schema
from dbsample.options.links import split_link, split_where
from dbsample.options.patterns import parse_pattern
from dbsample.sql.names import Part, parse_name, path_text
from dbsample.sql.statement import checked_condition

# Of the words that SQL reserves, those that are common as the names of tables.
_RESERVED = {"USER", "ORDER", "GROUP", "GROUPS", "TABLE", "WHERE"}


def parts_of(name: str) -> list[Part]:
    return parse_name(name) or [Part(name, quoted=True)]


class Matched(NamedTuple):
    tables: list[Table]
    schemas: list[str]  # that are meant entire, as by `vault.*`


class Finder:
    def __init__(self, schema: Schema, dialect: Dialect) -> None:
        self._schema, self._dialect = schema, dialect

    def table(self, flag: str, name: str | Sequence[Part]) -> Table:
        parts = parts_of(name) if isinstance(name, str) else name
        if table := self._table_or_none(parts):
            return table
        text = ".".join(part.text for part in parts)
        close = get_close_matches(text, map(self._schema.label, self._schema.tables), 5, 0.4)
        advice = f"Did you mean {', '.join(close)}?" if close else "Check its name and schema."
        views = f" For a view, name its table with {option('--root')}." if flag == "SOURCE" else ""
        raise UsageError(f"{option(flag)} {shown(text)} is no table. {advice}{views}")

    def matching(self, flag: str, name: str) -> Matched:
        """For a name, or a pattern. One without a schema means tables that a bare name finds."""
        pattern = parse_pattern(name)
        if pattern is None or not self.is_a_pattern(name):
            return Matched([self.table(flag, name)], [])
        schema, dialect = self._schema, self._dialect
        *in_schema, of_table = (part.matcher(dialect.fold, dialect.name_key) for part in pattern)
        names = {*schema.namespaces, *(table.schema for table in schema.tables)}
        schemas = {each for each in names if in_schema and in_schema[0](each)}
        tables = [
            table
            for table, info in schema.tables.items()
            if of_table(table.name) and (table.schema in schemas if in_schema else info.visible)
        ]
        entire = sorted(schemas) if pattern[-1].is_everything else []
        if not (tables or entire):
            raise UsageError(
                f"{option(flag)} {shown(name)} matches no table. Check it, or give its schema, as "
                "in 'schema.name_*'."
            )
        return Matched(tables, entire)

    def table_and_column(self, flag: str, name: str) -> tuple[Table, str | None]:
        """Find what a name of the form `table` or `table.column` means."""
        parts = parts_of(name)
        if (
            len(parts) > 1
            and not self._table_or_none(parts)
            and (table := self._table_or_none(parts[:-1]))
        ):
            return table, self._columns(f"{flag} {shown(name)}", table, parts[-1:])[0]
        return self.table(flag, parts), None

    def link(self, link: str) -> ForeignKey:
        typed, named_by = split_link(link), f"{option('--link')} {shown(link)}"
        known = (side for side in typed.children if self._table_or_none(side[0]))
        sides = []
        for name, columns in (next(known, typed.children[0]), typed.parent):
            table = self.table("--link", name)
            sides.append((table, self._columns(named_by, table, columns)))
        return ForeignKey(
            *sides[0],
            *sides[1],
            declared=False,
            condition=self._checked("the condition", "--link", typed.condition),
            expression=self._checked("the expression", "--link", typed.expression or None),
            path=typed.path,
        )

    def with_condition(self, flag: str, text: str) -> tuple[str, str]:
        """The name or the pattern, and the SQL after any WHERE."""
        name, condition = (text, None) if self._table_or_none(parts_of(text)) else split_where(text)
        return name, self._checked("the condition", flag, condition)

    def is_a_pattern(self, name: str) -> bool:
        return parse_pattern(name) is not None and not self._table_or_none(parts_of(name))

    def _checked(self, what: str, flag: str, sql: str | None) -> str:
        origin = f"{what} of {option(flag)}"
        return "" if sql is None else checked_condition(sql, self._dialect.rules, origin)

    def _table_or_none(self, parts: Sequence[Part]) -> Table | None:
        dialect, schema = self._dialect, self._schema
        meant = tuple(part.text if part.quoted else dialect.fold(part.text) for part in parts[-2:])
        for key in (str, dialect.name_key):
            for table in (*schema.tables, *schema.partitions):
                top = schema.partitions.get(table, table)
                same = list(map(key, table[-len(meant) :])) == list(map(key, meant))
                if same and (len(meant) > 1 or schema.tables[top].visible):
                    return top
        return None

    def _columns(self, named_by: str, table: Table, typed: Sequence[Part]) -> Names:
        dialect, columns = self._dialect, self._schema.tables[table].columns
        by_key = {dialect.name_key(column): column for column in columns}
        meant = [dialect.name_key(p.text if p.quoted else dialect.fold(p.text)) for p in typed]
        for key in (key for key in meant if key not in by_key):
            raise UsageError(
                f"{named_by} names a column that {self._schema.label(table)} lacks."
                f"{did_you_mean(key, columns)} Choose from: {', '.join(columns)}."
            )
        return tuple(by_key[key] for key in meant)


class Speller:
    """Writing tables, columns and keys so that a `Finder` finds them again."""

    def __init__(self, schema: Schema, dialect: Dialect) -> None:
        self._schema, self._dialect = schema, dialect

    def table(self, table: Table, *columns: str) -> str:
        parts = [table.name] if self._schema.tables[table].visible else table
        name = ".".join(map(self.name, parts))
        return f"{name}.{','.join(map(self.name, columns))}" if columns else name

    def link(self, key: ForeignKey) -> str:
        child = key.expression or self.table(key.child, *key.columns) + path_text(key.path)
        link = f"{child}={self.table(key.parent, *key.parent_columns)}"
        return f"{link} WHERE {key.condition}" if key.condition else link

    def name(self, name: str) -> str:
        is_plain = re.fullmatch(r"[^\W\d]\w*", name) and self._dialect.fold(name) == name
        return name if is_plain and name.upper() not in _RESERVED else self._dialect.quote(name)
