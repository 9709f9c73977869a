"""Whether a query may read a table through a stored function, which no plan shows.

A function is taken to read all that it names.
"""

import re

from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Target

_NAME = re.compile(r'([\w$]+)|(?=["`]([^"`\n]{1,64})["`])')


def reading(target: Target, sql: str, table: Table, *, or_unknown: bool) -> str | None:
    """The function that does. With `or_unknown`, also code that hides or builds its SQL."""
    waiting, seen = [("", sql)], set[tuple[str, bool]]()
    while waiting:
        caller, text = waiting.pop()  # the last function on the way to this text, if any
        names = {name for name in _names_in(text) if (name, bool(caller)) not in seen}
        seen |= {(name, bool(caller)) for name in names}
        for code in target.code_named(names) if names else ():
            function = code.name if code.is_function else caller
            named = _names_in(code.body or "")
            is_in_reach = code.home in ("", table.schema) or table.schema.lower() in named
            if function and is_in_reach and table.name.lower() in named:
                return function
            is_hidden = code.body is None and (code.is_function or is_in_reach)
            if or_unknown and (is_hidden or (code.is_function and "execute" in named)):
                return function or code.name
            waiting.append((function, code.body or ""))
    return None


def _names_in(sql: str) -> set[str]:
    return {word or quoted for word, quoted in _NAME.findall(sql.lower())}
