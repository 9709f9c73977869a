"""The frame of a page, and the one way by which text gets into it."""

import html
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from dbsample.common.terminal import printable

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def text(value: object) -> str:
    """Safe in an element and in a quoted attribute. Control characters are spelt out."""
    return html.escape(printable(str(value)))


def page(report: dict[str, Any], title: str, summary: str, body: Iterable[str]) -> str:
    style = files("dbsample.reports").joinpath("page.css").read_text("utf-8")
    source = report["source"] + (f" WHERE {report['where']}" if report["where"] else "")
    lines = "\n".join(map(text, source[:2000].expandtabs(4).splitlines()))
    facts = [report["db"], summary, report["seed"] is not None and f"seed {report['seed']}"]
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{text(title)}</title>
<style>
{style}</style>
</head>
<body>
<header>
<h1>{text(title)}</h1>
<pre>{lines}</pre>
<p class="dim">{" · ".join(map(text, filter(None, facts)))}</p>
</header>
{chr(10).join(body)}
<footer class="dim">Made by dbsample {text(report["version"])}.</footer>
</body>
</html>
"""
