"""PostgreSQL's hstore, records and arrays, as it writes them."""

import re

from dbsample.masking.formats.parts import Hint, Part, check_depth

_QUOTED = r'"(?:[^"\\]++|\\.)*+"'
_PAIR = re.compile(rf"({_QUOTED}) ?=> ?(?:({_QUOTED})|NULL)(?:, ?|\Z)", re.DOTALL)
_FIELD = re.compile(r'("(?:[^"\\]++|\\.|"")*+"|[^",()\\]*+)(?:,|(\))\Z)', re.DOTALL)
_BOUNDS = re.compile(r"(?:\[-?\d+:-?\d+\])++=")
_ITEM = re.compile(rf'(\{{*+)({_QUOTED}|[^\s",{{}}\\]++)(\}}*+)(,|\Z)', re.DOTALL)
_ESCAPE = re.compile(r'\\(.)|"(")', re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[\s",(){}\\]|\A(?:null)?\Z', re.IGNORECASE)


def hstore(text: str, hint: Hint | None) -> list[Part] | None:
    found, at = [], 0
    while at < len(text):
        if not (pair := _PAIR.match(text, at)):
            return None
        key, at = _unquoted(pair[1]), pair.end()
        found.append(Part(*pair.span(1), key, _quoted, is_key=True))
        if pair[2]:
            found.append(Part(*pair.span(2), _unquoted(pair[2]), _quoted, (key,)))
    return found


def record(text: str, hint: Hint | None) -> list[Part] | None:
    """A field's step is its name, or its index if the names are not known."""
    found, at, index = [], 1, 0
    fields = hint.fields if hint else ()
    while text.startswith("(") and (field := _FIELD.match(text, at)):
        if field[1]:
            step = fields[index] if index < len(fields) else index
            value = _unquoted(field[1])
            found.append(Part(*field.span(1), value, _field, (step,), hint=_within(value)))
        if field[2]:
            return found
        at, index = field.end(), index + 1
    return None


def array(text: str, hint: Hint | None) -> list[Part] | None:
    found: list[Part] = []
    path: list[int] = []
    at = bounds.end() if (bounds := _BOUNDS.match(text)) else 0
    while item := _ITEM.match(text, at):
        path += [0] * len(item[1])
        if len(item[3]) > len(path) or not path:
            return None
        if item[2] != "NULL":
            check_depth(len(path))
            value = _unquoted(item[2])
            found.append(Part(*item.span(2), value, _item, tuple(path), hint=_within(value)))
        del path[len(path) - len(item[3]) :]
        if not (path and item[4]):
            return None if path or item[4] else found
        path[-1] += 1
        at = item.end()
    return None


def _within(value: str) -> Hint | None:
    """Elsewhere, text in parentheses is too common to be taken for a record."""
    return Hint("record") if value.startswith("(") else None


def _unquoted(raw: str) -> str:
    return _ESCAPE.sub(r"\1\2", raw[1:-1]) if raw.startswith('"') else raw


def _quoted(new: str | None) -> str:
    return "NULL" if new is None else '"' + new.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _item(new: str | None) -> str:
    return _quoted(new) if new is None or _NEEDS_QUOTES.search(new) else new


def _field(new: str | None) -> str:
    if new is None or not _NEEDS_QUOTES.search(new):
        return new or ""
    return '"' + new.replace("\\", "\\\\").replace('"', '""') + '"'
