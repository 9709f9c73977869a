"""A subset's report: its tables and keys, what was masked and what was left out."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from dbsample.common.errors import plural
from dbsample.reports.html import page, text
from dbsample.subsets.data import SubsetData
from dbsample.subsets.plan import SAMPLED

Entry = dict[str, Any]

_WIDTH, _HEIGHT, _ACROSS, _DOWN, _MARGIN = 170, 46, 240, 62, 24
_NAME_LENGTH = 21


def subset_entries(data: SubsetData, losses: Sequence[str]) -> Entry:
    plan = data.plan
    tables = [
        {
            "name": plan.label(table),
            "rows": frame.length,
            "role": plan.reasons[table].role if table in plan.reasons else "empty",
        }
        for table, frame in data.frames.items()
    ]
    keys = []
    for key in plan.keys:
        child = data.frames[key.child]
        texts = [column.texts for column in child.columns if column.name in key.columns]
        keys.append(
            {
                "key": plan.describe(key),
                "child": plan.label(key.child),
                "parent": plan.label(key.parent),
                "rows": sum(None not in values for values in zip(*texts, strict=True)),
            }
        )
    left_out = [plan.label(table) for table in plan.left_out]
    return {"tables": tables, "keys": keys, "left_out": left_out, "not_carried_over": [*losses]}


def subset_page(report: Entry) -> str:
    tables = report["tables"]
    filled = [table for table in tables if table["rows"]]
    summary = f"{plural(sum(t['rows'] for t in tables), 'row')} in {plural(len(tables), 'table')}"
    masks = (f"{column}: {rule}" for column, rule in report["mask"].items() if rule != "keep")
    body = [
        '<section><h2>Tables and keys</h2><p class="dim">An arrow runs from a table to one that it '
        "refers to. The sampled tables have a blue frame.</p>",
        f'<div class="diagram">{"".join(_diagram(filled, report["keys"]))}</div></section>',
        '<main class="cards">',
        _listing("Masked", masks, "Nothing: all values are the source's own."),
        _listing("Left out", [*report["left_out"], *report["not_carried_over"]], "Nothing."),
        _listing("Empty tables", (t["name"] for t in tables if not t["rows"]), "None."),
        "</main>",
        _listing(
            "Rows that use each key",
            (f"{key['key']}: {key['rows']:,}" for key in report["keys"] if key["rows"]),
            "None.",
        ),
    ]
    return page(report, "The subset", summary, body)


def _listing(title: str, items: Iterable[str], otherwise: str) -> str:
    lines = "".join(f"<li>{text(item)}" for item in items)
    content = f"<ul>{lines}</ul>" if lines else f"<p>{otherwise}</p>"
    return f"<section><h2>{title}</h2>{content}</section>"


def _places(tables: Sequence[Entry], keys: Sequence[Entry]) -> dict[str, tuple[int, int]]:
    """Each table stands left of those that it refers to. They come parents first."""
    children: dict[str, list[str]] = {table["name"]: [] for table in tables}
    for key in keys:
        children[key["parent"]].append(key["child"])
    levels: dict[str, int] = {}
    for name in reversed(children):
        levels[name] = 1 + max((levels.get(child, -1) for child in children[name]), default=-1)
    places, taken = {}, Counter[int]()
    for name, level in levels.items():
        places[name] = _MARGIN + level * _ACROSS, _MARGIN + taken[level] * _DOWN
        taken[level] += 1
    return places


def _diagram(tables: Sequence[Entry], keys: Sequence[Entry]) -> Iterator[str]:
    names = {table["name"] for table in tables}
    keys = [key for key in keys if key["rows"] and {key["child"], key["parent"]} <= names]
    places = _places(tables, keys)
    width = max((x for x, _ in places.values()), default=0) + _WIDTH + 2 * _MARGIN
    height = max((y for _, y in places.values()), default=0) + _HEIGHT + _MARGIN
    yield (
        f'<svg width="{width}" height="{height}" role="img" aria-label="Tables and keys">'
        '<marker id="tip" markerWidth="7" markerHeight="7" refX="6" refY="3.5" orient="auto">'
        '<path d="M1 1L6 3.5L1 6z"/></marker>'
    )
    for key in keys:
        (x, y), (to_x, to_y) = places[key["child"]], places[key["parent"]]
        x, y, to_y = x + _WIDTH, y + _HEIGHT // 2, to_y + _HEIGHT // 2
        curve = f"M{x} {y}C{x + 40} {y} {to_x - 40} {to_y} {to_x} {to_y}"
        if key["child"] == key["parent"]:
            curve = f"M{x} {y + 12}c30 0 30 -24 0 -24"
        title = f"{text(key['key'])}: {plural(key['rows'], 'row')}"
        yield f'<path d="{curve}" marker-end="url(#tip)"><title>{title}</title></path>'
    for table in tables:
        name, (x, y) = table["name"], places[table["name"]]
        about = f"{plural(table['rows'], 'row')}, {table['role']}"
        short = name if len(name) <= _NAME_LENGTH else f"{name[: _NAME_LENGTH - 1]}…"
        yield (
            f'<g transform="translate({x} {y})"><title>{text(name)}</title>'
            f'<rect class="{"root" if table["role"] == SAMPLED else ""}" width="{_WIDTH}" '
            f'height="{_HEIGHT}" rx="6"/><text x="10" y="19">{text(short)}</text>'
            f'<text class="dim" x="10" y="37">{about}</text></g>'
        )
    yield "</svg>"
