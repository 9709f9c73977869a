"""The text of a PostgreSQL array."""

import re
from typing import Any

_ARRAY_TOKEN = re.compile(r'[{}]|"((?:[^"\\]++|\\.)*+)"|[^,{}]+', re.DOTALL)


def array_tree(text: str) -> Any:
    """An array's text as nested lists. One that does not count from 1 stays text."""
    if not text.startswith("{"):
        return text
    stack: list[list[Any]] = [[]]
    for token in _ARRAY_TOKEN.finditer(text):
        if token[0] == "{":
            stack.append([])
        elif token[0] == "}":
            stack[-2].append(stack.pop())
        elif token[1] is not None:
            stack[-1].append(re.sub(r"(?s)\\(.)", r"\1", token[1]))
        else:
            stack[-1].append(None if token[0] == "NULL" else token[0])
    return stack[0][0]
