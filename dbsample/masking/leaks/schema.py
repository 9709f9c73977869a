"""Copies and secrets in the statements that make the tables, views and functions."""

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from dbsample.masking import patterns
from dbsample.masking.leaks.finding import Copy, Finder, replaced
from dbsample.masking.leaks.originals import Original

# A body between dollar signs is read as the code that it mostly is.
_QUOTED = re.compile(r"""'(?:[^']|'')*+'|--[^\n]*|/\*.*?\*/|("[^"\n]*"|`[^`\n]*`)""", re.DOTALL)
_JOINT = re.compile(r"'(?:::\w+)?\s*\|\|\s*'")
_REMARK = re.compile(
    r"(?is)\bCOMMENT(?: ON [^']{1,300}? IS |[ =]{1,3})E?('(?:[^']|'')*+')|--([^\n]*)"
)
_ANYWHERE = {"token": "a secret", "password": "a secret", "mailbox": "an email address"}
_IN_A_REMARK = "what looks personal"
_RESERVED = re.compile(r"(?i)[@.](?:example(?:\.\w+)?|test|invalid|localhost)$")


class Statement(NamedTuple):
    sql: str  # with all that can be replaced replaced
    replaced: list[Original]
    left: list[Original]  # that name something, or cannot be written back


def searched(
    sql: str, finder: Finder, codes: Collection[str], mask_of: Callable[[str, str], str]
) -> Statement:
    """Rows depend on `codes`, so those are left to the check of their columns."""
    copies = [copy for copy in finder.copies(sql) if copy.original.text not in codes]
    quoted = list(_QUOTED.finditer(sql)) if copies else []
    starts = [each.start() for each in quoted]

    def is_a_value(copy: Copy) -> bool:
        around = quoted[at - 1] if (at := bisect_right(starts, copy.start)) else None
        if around and copy.start < around.end():
            return not around[1]
        return copy.original.rule == "mailbox"  # It can stand only between dollar signs.

    values = [copy for copy in copies if copy.mask is not None and is_a_value(copy)]
    left = [copy.original for copy in copies if copy not in values]
    others = [
        found
        for found in _by_look(sql, mask_of)
        if all(found.end <= copy.start or copy.end <= found.start for copy in copies)
        and not any(found.original.text in code for code in codes)
    ]
    values = sorted([*values, *others], key=lambda copy: copy.start)
    return Statement(replaced(sql, values), [copy.original for copy in values], left)


def _by_look(sql: str, mask_of: Callable[[str, str], str]) -> Iterator[Copy]:
    """What no row need have had. A secret may be put together from several literals."""
    joints = {at for joint in _JOINT.finditer(sql) for at in range(*joint.span())}
    joined = _JOINT.sub("", sql)
    remarks = [each.span(each.lastindex or 0) for each in _REMARK.finditer(joined)]
    for start, end, rule in patterns.spans(joined) if patterns.may_have_spans(joined) else ():
        text = joined[start:end].partition("'")[0]
        is_in_a_remark = any(first <= start and end <= last for first, last in remarks)
        if (rule in _ANYWHERE or is_in_a_remark) and text and not _RESERVED.search(text):
            places = [at for at in range(len(sql)) if at not in joints][start : start + len(text)]
            mask, what = (
                re.sub(r"['\"\\\n]", "", mask_of(rule, text)),
                _ANYWHERE.get(rule, _IN_A_REMARK),
            )
            yield Copy(places[0], places[-1] + 1, mask, Original(text, mask, rule, what))
