"""The start of a result as HTML, in which every value is text."""

from collections.abc import Mapping
from html import escape

from dbsample.common.terminal import printable
from dbsample.data.frame import Column, Frame
from dbsample.data.types import NUMBERS

# A notebook stores what it shows, so that stays small however large the result is.
_ROWS, _COLUMNS, _CHARACTERS = 25, 50, 100
_TABLES, _ROWS_OF_EACH = 50, 5
# Else Jupyter would set the text between two dollar signs as a formula.
_PLAIN = 'class="tex2jax_ignore mathjax_ignore"'


def html_table(frame: Frame, title: str, most: int = _ROWS) -> str:
    columns = [column.take(slice(most)) for column in frame.columns[:_COLUMNS]]
    head = "".join(f"<th {_aligned(column)}>{_text(column.name)}</th>" for column in columns)
    cells = [
        [f"<td {_aligned(column)}>{text}</td>" for text in column.convert(_text, "<i>NULL</i>")]
        for column in columns
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    parts = [f"{most} rows"] if frame.length > most else []
    if len(frame.columns) > _COLUMNS:
        parts.append(f"{_COLUMNS} of {len(frame.columns):,} columns")
    shown = f"; showing the first {' and '.join(parts)}" if parts else ""
    return (
        f"<div {_PLAIN}><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        f"<p>{_text(title)}{shown}</p></div>"
    )


def html_tables(frames: Mapping[str, Frame], title: str) -> str:
    """The largest tables, each with its number of rows. A click on one shows the first of them."""
    largest = sorted(frames.items(), key=lambda item: -item[1].length)[:_TABLES]
    body = "".join(
        f'<tr><td style="text-align: left"><details><summary>{_text(name)}</summary>'
        f"{html_table(frame, name, _ROWS_OF_EACH)}</details></td>"
        f'<td style="vertical-align: top">{frame.length:,}</td></tr>'
        for name, frame in largest
    )
    shown = f"; showing the {_TABLES} largest tables" if len(frames) > _TABLES else ""
    return (
        f'<div {_PLAIN}><table><thead><tr><th style="text-align: left">table</th><th>rows</th></tr>'
        f"</thead><tbody>{body}</tbody></table><p>{_text(title)}{shown}</p></div>"
    )


def html_text(text: str) -> str:
    lines = "\n".join(escape(printable(line)) for line in text.split("\n"))
    return f"<pre {_PLAIN}>{lines}</pre>"


def _text(text: str) -> str:
    return escape(printable(text[:_CHARACTERS])) + ("…" if len(text) > _CHARACTERS else "")


def _aligned(column: Column) -> str:
    return f'style="text-align: {"right" if column.type.kind in NUMBERS else "left"}"'
