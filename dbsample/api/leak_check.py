"""The leak check of what a subset writes besides its rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from dbsample.data.blocks import Block
from dbsample.engines.base.definitions import Ddl, Definitions, ObjectPart
from dbsample.engines.base.dialect import Table
from dbsample.masking.leaks.check import LeakCheck
from dbsample.subsets.data import SubsetData

_OVERLAP = 400  # bytes, so that no copy is cut in two where a part of a large object ends
_MADE = re.compile(
    r"(?i)\b(table|view|trigger|function|procedure|event|index|type|domain|policy)\s+"
    r"(?:if not exists\s+|only\s+)?((?:\"[^\"]*\"|`[^`]*`|[\w.])+)"
)


def checked_subset(data: SubsetData, check: LeakCheck[Table | None]) -> SubsetData:
    """The subset with the copies in its definitions replaced."""
    if data.large_objects:
        check.of_objects({at: partial(_parts, blocks) for at, blocks in data.large_objects.items()})
    old = data.definitions
    labels = {sql: _label(sql) for sql in [*old.before, *old.after]}
    # Another engine gets the defaults alone. Each is also in a statement, which has the same label.
    literals = {at: _literal(text) for at, text in old.defaults.items() if isinstance(text, str)}
    for (table, _), literal in literals.items():
        labels.setdefault(literal, f"table {table.name}")
    new = check.of_schema(labels)
    defaults = {at: new[sql][1:-1].replace("''", "'") for at, sql in literals.items() if sql in new}
    definitions = replace(_with_texts(old, new), defaults=old.defaults | defaults)
    return replace(data, definitions=definitions) if new else data


def _parts(blocks: Sequence[Block]) -> Iterator[bytes]:
    last = b""
    for block in blocks:
        for part in map(ObjectPart._make, zip(*block.cells(), strict=True)):
            lead = last[-_OVERLAP:] if int(part.start) else b""
            yield (last := lead + bytes.fromhex(part.data.removeprefix("\\x")))


def _literal(text: str) -> str:
    return "'{}'".format(text.replace("'", "''"))


def _label(sql: str) -> str:
    if isinstance(sql, Ddl) and sql.kind:
        kind, name = sql.kind, sql.name
    elif made := _MADE.search(sql):
        kind, name = made[1].lower(), re.sub('["`]', "", made[2])
    else:
        return "a statement of the schema"
    if kind == "comment":  # its name is as in "TABLE users"
        return "the comment on " + re.sub(r"^[A-Z ]+ ", lambda words: words[0].lower(), name)
    return f"{kind} {name}"


def _with_texts(old: Definitions, texts: dict[str, str]) -> Definitions:
    def renewed(sql: str) -> str:
        """A statement keeps its class, and what it knows of itself."""
        if type(sql) is str:
            return texts.get(sql, sql)
        new = str.__new__(type(sql), texts.get(sql, str(sql)))
        vars(new).update(vars(sql))
        if isinstance(new, Ddl) and new.part_of:
            new.part_of = renewed(new.part_of)
        return new

    return replace(
        old,
        before=list(map(renewed, old.before)),
        after=list(map(renewed, old.after)),
        compound=set(map(renewed, old.compound)),
    )
