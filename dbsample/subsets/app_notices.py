"""What a user should know about the choices that --app made."""

from collections.abc import Iterator, Mapping, Sequence

from dbsample.common.errors import plural, some_of
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Frame, Notify
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.closure import Closure
from dbsample.subsets.plan import ATTACHED, CHILDREN, SubsetPlan
from dbsample.subsets.planning import Planned

_NAMED, _TABLES_NAMED = 3, 200
_MULTIPLIED, _LEAST_FLOOD = 3, 20  # times the sampled rows, and rows


def note_all(
    planned: Planned, closure: Closure, sampled: Sequence[int], notify: Notify, *, in_full: bool
) -> None:
    """`sampled` has the rows of each root's sample. A dry run shows the findings `in_full`."""
    for notice in [] if in_full else _of_findings(planned, sampled):
        notify(notice)
    for notice in [*_of_floods(planned, closure, sampled), *_of_empty_tables(planned, closure)]:
        notify(notice)
    keys = (
        key
        for key in planned.findings.links.unknown
        if key.child in planned.plan.up and closure.rows[key.child].blocks
    )
    if columns := [*dict.fromkeys(f"{planned.plan.label(k.child)}.{k.columns[0]}" for k in keys)]:
        notify(
            "these are named like keys, but no table surely fits them, so the copy may lack "
            f"their parents: {some_of(columns)}. Declare one with --link"
        )


def with_trees_mended(
    planned: Planned, frames: Mapping[Table, Frame], notify: Notify
) -> dict[Table, Frame]:
    mended = dict(frames)
    for tree in planned.findings.links.trees:
        if tree.table in frames and 0 < frames[tree.table].length < planned.sizes[tree.table]:
            mended[tree.table] = tree.mended(mended[tree.table])
    if names := [planned.plan.label(t) for t in frames if mended[t] is not frames[t]]:
        notify(f"the counters of these trees now fit the rows that came: {some_of(names)}")
    return mended


def _of_findings(planned: Planned, sampled: Sequence[int]) -> Iterator[str]:
    plan, found = planned.plan, planned.findings
    strong, weak = (
        [
            k.as_link(plan.label)
            for k in keys
            if k.child in plan.reasons and planned.sizes.get(k.child)
        ]
        for keys in (found.links.strong, found.links.weak)
    )
    whole = [plan.label(table) for table in found.whole]
    if any(root.table not in plan.wanted.whole for root in found.roots):
        pairs = zip(found.roots, sampled, strict=True)
        roots = [f"{plan.label(root.table)} ({count:,})" for root, count in pairs]
        yield f"--app chose to sample {some_of(roots)}"
    if found.are_followed and strong:
        yield (
            f"followed {plural(len(strong), 'key')} that the schema lacks, which --dry-run lists: "
            + some_of(strong, _NAMED)
        )
    if not found.are_followed and (strong or whole):
        parts = [f"the keys {some_of(strong, _NAMED)}"] if strong else []
        parts += [f"the small tables {some_of(whole)}"] if whole else []
        yield (
            f"the application may also need {' and '.join(parts)}, which a reviewed job does not "
            "add by itself. --dry-run lists them, for --link and --whole"
        )
    if weak:
        yield f"these may be keys too. Follow one with --link: {some_of(weak, _NAMED)}"


def _of_floods(planned: Planned, closure: Closure, sampled: Sequence[int]) -> Iterator[str]:
    plan, wanted = planned.plan, planned.plan.wanted
    for table in dict.fromkeys(t for n, t in enumerate(wanted.roots) if n not in wanted.childless):
        own = sum(count for root, count in zip(wanted.roots, sampled, strict=True) if root == table)
        rows, size = closure.rows[table].count, planned.sizes.get(table, 0)
        added = {key: count for (t, key), count in closure.added.items() if t == table}
        is_much = rows > size / 2 or rows > _MULTIPLIED**2 * own
        if added and is_much and rows >= max(_MULTIPLIED * own, _LEAST_FLOOD):
            key = max(added, key=added.__getitem__)
            remedy = _remedy(plan, table, key)
            if not remedy and planned.findings.roots:
                continue  # Its rows came as those of any parent do.
            yield Incomplete(
                f"{plan.label(table)} has {rows:,} rows for a sample of {own:,}, and "
                f"{plan.describe(key)} brought {added[key]:,} of them. "
                + (remedy or "Other rows need them, so only a lower -k brings fewer")
            )


def _remedy(plan: SubsetPlan, table: Table, key: ForeignKey) -> str:
    """Parents cannot be left out, but the rows that need them can."""
    child = key.child
    while (reason := plan.reasons[child]).key and reason.role not in (ATTACHED, CHILDREN):
        child = reason.key.child
    if child != table and reason.key:
        return f"To stop that, pass --skip {plan.label(child)}"
    if key in plan.down.get(key.parent, ()):
        return "To limit that, pass --max-children"
    return ""


def _of_empty_tables(planned: Planned, closure: Closure) -> Iterator[str]:
    plan, found = planned.plan, planned.findings
    passing = found.empty if found.are_followed else []
    filled = (t for t in plan.up if planned.sizes.get(t) and t not in plan.wanted.skipped)
    if names := [plan.label(table) for table in passing]:
        yield f"left empty, as logs, queues, caches or tokens: {some_of(names, _TABLES_NAMED)}"
    if names := sorted(plan.label(table) for table in filled if not closure.rows[table].blocks):
        yield (
            f"these have rows in the source and none in the copy: {some_of(names, _TABLES_NAMED)}. "
            "If the application needs one, add it with --attach or --whole"
        )
