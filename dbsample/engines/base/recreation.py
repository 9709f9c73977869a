"""What making a schema anew needs to know of the old one and of the new."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from dbsample.engines.base.dialect import Dialect, Table
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens

_KINDS = ("TABLE", "VIEW", "INDEX", "TRIGGER", "SEQUENCE")
_NOT_A_NAME = ("IF", "NOT", "EXISTS", "ONLY")
_HEAD = 16  # tokens


class Thing(NamedTuple):
    """Something that a target holds."""

    kind: str  # "table", "view", "column", "index" and so on
    schema: str
    name: str
    table: str = ""  # of which it is a part


class Renewal(NamedTuple):
    """What gives way to a new schema."""

    tables: Sequence[Table]  # that are dropped, children first. One may be a view by now.
    statements: Sequence[str]  # that make the new schema
    names: Collection[Table]  # that these take, in the form of the target's `table_key`
    # With --app: the tables that the source lacks. They may go too, if they are in the way.
    spare: Collection[Table] | None


def names_taken(statements: Sequence[str], dialect: Dialect, schema: str) -> Iterator[Table]:
    """Of tables, views, indexes, triggers, sequences and constraints. `schema` is the default."""
    for sql in statements:
        head = [token.text for token in islice(tokens(sql, dialect.rules.syntax), _HEAD)]
        upper = [word.upper() for word in head]
        at = next((n for n, word in enumerate(upper) if word in (*_KINDS, "(")), None)
        if at is None or upper[at] == "(" or upper[0] not in ("CREATE", "ALTER"):
            continue
        words = (
            [t.text for t in tokens(sql, dialect.rules.syntax)] if upper[at] == "TABLE" else head
        )
        home = (
            unquoted(head[head.index(".") - 1]) if dialect.keeps_schemas and "." in head else schema
        )
        starts = [at] if upper[0] == "CREATE" else []
        for n, word in enumerate(words if upper[at] == "TABLE" else ()):
            if word.upper() == "CONSTRAINT" or words[n - 1 : n + 1] == ["SEQUENCE", "NAME"]:
                starts.append(n)
        for start in starts:
            name = [
                word for word in words[start + 1 : start + 7] if word.upper() not in _NOT_A_NAME
            ]
            if name:
                yield Table(home, unquoted(name[2] if name[1:2] == ["."] else name[0]))
