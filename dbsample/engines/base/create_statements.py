"""A table's constraints, from the statements that made it and its indexes."""

from collections.abc import Callable

from dbsample.engines.base.constraints import Check, Constraints, Unique
from dbsample.sql.create_table import Item, split_create_table, unquoted
from dbsample.sql.lexer import Syntax
from dbsample.sql.literals import text_of

_NO_COLUMNS = ("CONSTRAINT", "CHECK", "PRIMARY", "UNIQUE", "FOREIGN")
_AFTER_A_DEFAULT = ("COMMENT", "CHECK", "CONSTRAINT", "REFERENCES", "ON")


class CreateReader:
    def __init__(self, syntax: Syntax, quote: Callable[[str], str]) -> None:
        self.found = Constraints()
        self._syntax, self._quote = syntax, quote

    def add_table(self, sql: str, *, quotes_all_names: bool = False) -> str:
        """Return the options that follow the list of columns."""
        parts = split_create_table(sql, self._syntax)
        for item in (item for item in parts.items if item.tokens):
            is_bare = quotes_all_names and item.tokens[0].kind == "word"
            column = "" if is_bare or item.words[0] in _NO_COLUMNS else self._name(item, 0)
            if column:
                self._add_column(sql, item, column)
            self._add_constraints(sql, item, column)
        return sql[parts.options_at :]

    def add_unique_index(self, name: str, sql: str) -> None:
        rest = sql[split_create_table(sql, self._syntax).options_at :].strip()
        where = f"{rest[5:]}\n" if rest.upper().startswith("WHERE") else ""
        self.found.uniques.append(Unique(f"the unique index {name}", self._parts(sql), where))

    def listed(self, sql: str) -> list[str]:
        """The items within the first parentheses."""
        items = split_create_table(sql, self._syntax).items
        return [sql[item.start : item.end] for item in items if item.tokens]

    def _add_column(self, sql: str, item: Item, column: str) -> None:
        found, words = self.found, [*item.words, ""]
        if words[1] in ("ENUM", "SET") and words[2] == "(":
            labels = self.listed(_enclosed(sql, item, 1))
            found.labels[column] = [text_of(label, self._syntax) for label in labels]
            found.sets.update([column] if words[1] == "SET" else [])
        if "AS" in words and words[(at := words.index("AS")) + 1] == "(":
            found.formulas[column] = _enclosed(sql, item, at)
        if "AUTO_INCREMENT" in words:
            found.counters.add(column)
        if "COLLATE" in words[:-2]:
            found.collations[column] = self._name(item, words.index("COLLATE") + 1)
        for at in (n for n, word in enumerate(words[:-2]) if n and word in ("DEFAULT", "UPDATE")):
            ends = (n for n in range(at + 2, len(words)) if words[n] in (*_AFTER_A_DEFAULT, ""))
            found.add_default(
                column, sql[item.tokens[at].end : item.tokens[next(ends) - 1].end].strip()
            )

    def _add_constraints(self, sql: str, item: Item, column: str) -> None:
        found, words = self.found, item.words
        for at, word in enumerate(words):
            name = self._name(item, at - 1) if at > 1 and words[at - 2] == "CONSTRAINT" else ""
            if word == "CHECK" and words[at + 1 : at + 2] == ["("] and "ENFORCED" not in words:
                name = name or (f"on {column}" if column else f"number {len(found.checks) + 1}")
                found.checks.append(Check(f"the CHECK {name}", _enclosed(sql, item, at)))
            elif word in ("PRIMARY", "UNIQUE") and (column or "(" in words[at:]):
                listed = "" if column else _enclosed(sql, item, at)
                parts = self._parts(listed) if listed else [self._quote(column)]
                if word == "PRIMARY":
                    items = split_create_table(listed, self._syntax).items
                    found.primary_key = [self._name(each, 0) for each in items] or [column]
                elif words[at + 1 : at + 2] == ["KEY"] and words[at + 2 : at + 3] != ["("]:
                    name = self._name(item, at + 2)
                name = f"the {word.lower()} key {name or 'on ' + ', '.join(parts)}"
                found.uniques.append(Unique(name, parts))
        if words[:2] == ["PERIOD", "FOR"] and words[2] != "SYSTEM_TIME" and not column:
            start, end = self.listed(_enclosed(sql, item, 0))
            found.checks.append(Check(f"the period {self._name(item, 2)}", f"{start} < {end}"))

    def _parts(self, sql: str) -> list[str]:
        """The expressions of an index. MySQL writes a prefix as `name`(10)."""
        parts = []
        for item in split_create_table(sql, self._syntax).items:
            tokens = item.tokens[:-1] if item.words[-1] in ("ASC", "DESC") else item.tokens
            part, first = sql[tokens[0].start : tokens[-1].end], tokens[0]
            if first.kind == "quoted" and (size := part[len(first.text) :].strip("()")).isdigit():
                name, prefixes = unquoted(first.text), self.found.prefixes
                prefixes[name] = min(int(size), prefixes.get(name, int(size)))
                part = f"LEFT({first.text}, {size})"
            elif first.text.startswith("'"):  # SQLite takes a string for a name here
                part = self._quote(unquoted(first.text)) + part[len(first.text) :]
            parts.append(part)
        return parts

    @staticmethod
    def _name(item: Item, at: int) -> str:
        return unquoted(item.tokens[at].text)


def _enclosed(sql: str, item: Item, start: int) -> str:
    """The first parentheses from this token on, with all that they hold."""
    at = item.words.index("(", start)
    return sql[item.tokens[at].start : item.tokens[at + 1].end]
