"""A plan as text: the tree of its keys, and a summary that stays readable at hundreds of tables."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

from dbsample.common.errors import plural
from dbsample.common.words import size_text
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.discovery.findings import Findings
from dbsample.subsets.plan import (
    ATTACHED,
    BOOKKEEPING,
    CHILDREN,
    CHOSEN,
    FIRST,
    LOGIN,
    PARENTS,
    SAMPLED,
    SMALL,
    WHOLE,
    SubsetPlan,
)

SHORT_TREE = 30  # lines

_WIDTH = 80
_NAMED = 40
_HOW = {SAMPLED: "", **dict.fromkeys((CHOSEN, FIRST, LOGIN), " (some rows)")}
_HEADINGS = {
    SAMPLED: "Sampled",
    CHILDREN: "Children of the sample",
    ATTACHED: "Attached, as their rows belong to others",
    PARENTS: "Parents",
    WHOLE: "Copied whole",
    BOOKKEEPING: "Copied whole, for migrations",
    SMALL: "Copied whole, as they are small",
    CHOSEN: "Some rows, by a condition",
    FIRST: "Their first rows",
    LOGIN: "For the account that logs in",
}


def tree(plan: SubsetPlan, counts: Mapping[Table, int] | None = None) -> str:
    """The plan as a tree, with each key once. A table's keys stand under its first mention."""
    lines: list[str] = []
    seen: set[Table | ForeignKey] = set()
    tops = [(t, reason.role) for t, reason in plan.reasons.items() if not reason.key]
    stack = [(t, _HOW.get(role, " (whole)"), "", "") for t, role in tops[::-1]]
    while stack:
        table, how, lead, indent = stack.pop()
        count = "" if counts is None or table in seen else f": {counts[table]:,}"
        lines.append(f"{lead}{plan.label(table)}{count}{how}")
        seen.add(table)
        steps = [(k, k.child, CHILDREN) for k in plan.down.get(table, [])]
        steps += [(k, k.parent, PARENTS) for k in plan.up[table]]
        attached = [*plan.attached[table], *(k for k in plan.attached_once if k.parent == table)]
        steps += [(k, k.child, ATTACHED) for k in attached]
        fresh = list({step[0]: step for step in steps[::-1] if step[0] not in seen}.values())
        seen.update(key for key, _, _ in fresh)
        for index, (key, other, role) in enumerate(fresh):
            branch, rest = ("├─ ", "│  ") if index else ("└─ ", "   ")
            stack.append(
                (other, f" ({role} by {plan.describe(key)})", indent + branch, indent + rest)
            )
    return "\n".join(lines)


def summary(plan: SubsetPlan, counts: Mapping[Table, int]) -> str:
    filled = sorted((table for table in counts if counts[table]), key=lambda t: -counts[t])
    listed = [f"{plan.label(table)}: {counts[table]:,}" for table in filled]
    empty = len(counts) - len(filled)
    ending = [f"{empty} empty"] if empty else []
    return "\n".join(_wrapped([*_first(listed), *ending], ""))


def review(
    plan: SubsetPlan,
    findings: Findings,
    sizes: Mapping[Table, tuple[int, float]],
    losses: Sequence[str],
    *,
    in_full: bool,
) -> str:
    total = len(plan.up) + len(plan.left_out)
    lines = [f"{len(plan.reasons)} of {total} tables can get rows."]
    for role, heading in _HEADINGS.items():
        tables = [
            (table, reason.key) for table, reason in plan.reasons.items() if reason.role == role
        ]
        if tables:
            lines += ["", f"{heading} ({len(tables)}):", *_reasons(plan, tables)]
    lists = {
        "Skipped": sorted(map(plan.label, plan.wanted.skipped)),
        "Created empty": sorted(
            plan.label(t) for t in plan.up if t not in plan.reasons and t not in plan.wanted.skipped
        ),
        "Left out, unless --app is given": sorted(map(plan.label, plan.left_out)),
        "Not carried over": losses,
        "Small, and may be needed. Add one with --whole": []
        if findings.are_followed
        else [*map(plan.label, findings.whole)],
    }
    for heading, names in lists.items():
        if names:
            lines += [
                "",
                f"{heading} ({len(names)}):",
                *_wrapped(names if in_full else _first(names)),
            ]
    followed = findings.options.get("link", [])
    keys = {
        "Keys that the schema lacks, and that are followed ({}):": followed,
        "Likely keys that are not followed ({}). Add one with --link:": findings.suggested_links,
    }
    for heading, links in keys.items():
        if links:
            lines += ["", heading.format(len(links))]
            lines += [f"  {link}" for link in (links if in_full else _first(links))]
    lines += ["", *_sizes(plan, sizes)] if sizes else []
    return "\n".join([*lines, "", tree(plan)] if in_full else lines)


def _sizes(plan: SubsetPlan, sizes: Mapping[Table, tuple[int, float]]) -> Iterator[str]:
    rows, size = map(sum, zip(*sizes.values(), strict=True))
    yield f"{plural(rows, 'row')}, of about {size_text(size)}:"
    for table in sorted(sizes, key=lambda table: -sizes[table][1]):
        yield f"  {sizes[table][0]:>11,}  {size_text(sizes[table][1]):>7}  {plan.label(table)}"


def _reasons(plan: SubsetPlan, tables: Sequence[tuple[Table, ForeignKey | None]]) -> Iterator[str]:
    yield from _wrapped(plan.label(table) for table, key in tables if not key)
    for table, key in tables:
        if key and key.child == table:
            yield from _fitted(
                f"{plan.label(table)}: by {','.join(key.columns)}, of {plan.label(key.parent)}"
            )
        elif key:
            yield from _fitted(
                f"{plan.label(table)}: for {plan.label(key.child)}.{','.join(key.columns)}"
            )


def _fitted(line: str) -> list[str]:
    return textwrap.wrap(
        line, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_long_words=False
    )


def _first(names: Sequence[str]) -> list[str]:
    more = len(names) - _NAMED
    return [*names[:_NAMED], f"and {more} more (see -v)"] if more > 0 else list(names)


def _wrapped(names: Iterable[str], indent: str = "  ") -> list[str]:
    lines: list[str] = []
    for name in names:
        if lines and len(lines[-1]) + len(name) + 3 <= _WIDTH:
            lines[-1] += f", {name}"
        else:
            lines[-1:] = [*(f"{line}," for line in lines[-1:]), indent + name]
    return lines
