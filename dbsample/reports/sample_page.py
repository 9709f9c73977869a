"""A sample's report as a page."""

from collections.abc import Iterator
from typing import Any

from dbsample.common.errors import plural
from dbsample.reports.columns import FALSE_ALARMS, RARE
from dbsample.reports.html import page, text

Entry = dict[str, Any]

_SIDES = ("sample", "source")
_DIFFERENCES = {"nulls": "NULLs", "categories": "shares", "histogram": "spread"}
_NAMED = 10


def sample_page(report: Entry) -> str:
    rows, columns = report["rows"], report["columns"]
    summary = f"{rows['sample']:,} of {plural(rows['source'], 'row')}"
    cards = "\n".join(_card(column, rows) for column in columns)
    body = [*_verdict(report), f'<main class="cards">\n{cards}\n</main>', *_method(report)]
    return page(report, "The sample beside its source", summary, body)


def _verdict(report: Entry) -> Iterator[str]:
    differing = [column["name"] for column in report["columns"] if not column["matches"]]
    if differing:
        names = ", ".join(map(text, differing[:_NAMED]))
        if len(differing) > _NAMED:
            names += " and more"
        yield f'<p class="verdict bad">Further from the source than chance explains: {names}.</p>'
    else:
        yield '<p class="verdict good">Every column is as near its source as chance allows.</p>'
    if uneven := [name for name in ("by", "weight", "key", "cover") if name in report["design"]]:
        yield f"<p>It was drawn with --{uneven[0]}, so it need not look like a uniform sample.</p>"
    yield '<p class="dim key"><i class="sample"></i>sample <i class="source"></i>source</p>'


def _method(report: Entry) -> Iterator[str]:
    yield (
        '<p class="dim">A column differs if a uniform sample of this size would hardly ever be so '
        f"far from the source. At most {FALSE_ALARMS:.0%} of uniform samples get any such mark.</p>"
    )
    if report["has_masks"]:
        yield (
            '<p class="dim">The sample is masked, so the source\'s extremes, the values that it '
            f"misses, and those of fewer than {RARE} rows are not shown.</p>"
        )


def _card(column: Entry, rows: Entry) -> str:
    differences = ", ".join(map(_DIFFERENCES.__getitem__, column["differs_in"]))
    mark = (
        f'<b class="bad">≠ differs: {differences}</b>'
        if differences
        else '<b class="good">✓ matches</b>'
    )
    about = column["type"] + (", masked: no values are shown" if column["masked"] else "")
    parts = [
        f'<div class="row"><h2>{text(column["name"])}</h2>{mark}</div>',
        f'<div class="dim">{about}</div>',
        *_histogram(column, rows),
        *_shares(column, rows),
        *_range(column),
        *_missed(column),
    ]
    style = "differs" if differences else ""
    return f'<section class="{style}">\n{chr(10).join(parts)}\n</section>'


def _shares(column: Entry, rows: Entry) -> Iterator[str]:
    lines = [(_value(each["value"]), each) for each in column.get("categories", ())]
    if any(column.get("other_values", {}).values()):
        lines.append(("<em>other values</em>", column["other_values"]))
    lines.append(("<em>NULL</em>", column["nulls"]))
    top = max(_share(counts, rows, side) for _, counts in lines for side in _SIDES)
    top = top if top and len(lines) > 1 else 1
    yield '<table><tr><th><th><th class="number">sample<th class="number">source'
    for label, counts in lines:
        bars = _bars(counts, rows, top, "width")
        shares = (f'<td class="number">{_percent(_share(counts, rows, side))}' for side in _SIDES)
        yield f"<tr><td>{label}<td>{bars}{''.join(shares)}"
    yield "</table>"


def _histogram(column: Entry, rows: Entry) -> Iterator[str]:
    if not (bins := column.get("histogram")):
        return
    top = max(_share(each, rows, side) for each in bins for side in _SIDES) or 1
    yield '<div class="histogram">'
    for each in bins:
        shares = ", ".join(f"{side} {_percent(_share(each, rows, side))}" for side in _SIDES)
        span = f"{each['from'] or '…'} to {each['to'] or '…'}"
        yield f'<div title="{text(span)}: {shares}">{_bars(each, rows, top, "height")}</div>'
    first = bins[0]["from"] or f"below {bins[0]['to']}"
    last = bins[-1]["to"] or f"{bins[-1]['from']} and up"
    unit = "<span>characters</span>" if column.get("measure") == "length" else ""
    ends = f"<span>{text(first)}</span>{unit}<span>{text(last)}</span>"
    yield f'</div><div class="row dim">{ends}</div>'


def _range(column: Entry) -> Iterator[str]:
    unit = " characters" if column.get("measure") == "length" else ""
    for side, ends in column.get("range", {}).items():
        if ends and not (unit and "categories" in column):
            yield f'<div class="dim">{side}: {text(ends[0])} to {text(ends[1])}{unit}</div>'


def _missed(column: Entry) -> Iterator[str]:
    if count := column.get("missed_count"):
        listed = [f"{_value(m['value'])} ({plural(m['source'], 'row')})" for m in column["missed"]]
        least = "" if column["missed_count_is_exact"] else "at least "
        more = ", …" if len(listed) < count else ""
        values = f": {', '.join(listed)}{more}" if listed else "."
        yield f'<p class="dim">The sample misses {least}{plural(count, "value")}{values}</p>'


def _bars(counts: Entry, rows: Entry, top: float, dimension: str) -> str:
    return "".join(
        f'<i class="{side}" style="{dimension}:{100 * _share(counts, rows, side) / top:.1f}%"></i>'
        for side in _SIDES
    )


def _share(counts: Entry, rows: Entry, side: str) -> float:
    return float(counts[side] / (rows[side] or 1))


def _percent(share: float) -> str:
    return "&lt;0.1%" if 0 < share < 0.0005 else f"{share:.1%}" if share else "0%"


def _value(value: str) -> str:
    return (
        f"<bdi>{text(value)}</bdi>"
        if value.strip()
        else f"<em>{'blank' if value else 'empty'}</em>"
    )
