"""Results as Markdown and as a chart, and their place in docs/benchmarks.md."""

import re
from collections.abc import Sequence
from pathlib import Path

from benchmarks.measure import Result

_DOCS = Path(__file__).parents[1] / "docs"
_VERDICTS = {True: " (met)", False: " (**missed**)", None: ""}
_CHARTED = {"postgresql", "probing", "designs", "writing"}

HEADER = "| measure | dbsample | rival | ratio | target |\n| --- | --- | --- | --- | --- |"
_OF_RIVALS = "| measure | dbsample | rival | ratio |\n| --- | --- | --- | --- |"
_OF_GROWTH = "| suite | measure | large | small | ratio |\n| --- | --- | --- | --- | --- |"


def line(result: Result) -> str:
    """For the terminal, which alone shows the targets."""
    return f"{_row(result)} {result.target}{_VERDICTS[result.met]} |"


def publish(suite: str, results: Sequence[Result]) -> None:
    """Replace the suite's table of rivals, and its rows in the table of growth."""
    page, rivals = _DOCS / "benchmarks.md", [result for result in results if not result.is_growth]
    block = "\n".join([_OF_RIVALS, *map(_row, rivals)])
    if suite in _CHARTED:
        _chart([result for result in rivals if result.speed_up], _DOCS / "charts" / f"{suite}.svg")
        block += f"\n\n![The same ratios as bars](charts/{suite}.svg)"

    def grown(table: re.Match[str]) -> str:
        kept = [row for row in table[0].strip().splitlines()[2:] if f"| {suite} |" not in row]
        new = [f"| {suite} {_row(result)}" for result in results if result.is_growth]
        return "\n".join(["", _OF_GROWTH, *kept, *new, "", ""])

    text = re.sub(_between(suite), lambda _: f"\n{block}\n\n", page.read_text(), count=1)
    page.write_text(re.sub(_between("growth"), grown, text, count=1))


def _row(result: Result) -> str:
    return f"| {' | '.join([result.measure, result.ours, result.theirs, result.outcome])} |"


def _between(marker: str) -> str:
    return rf"(?s)(?<=<!-- {marker} -->\n).*?(?=<!-- end -->)"


def _chart(results: Sequence[Result], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 0.9 + 0.33 * len(results)), layout="constrained")
    axes = figure.subplots()
    ratios = [result.speed_up or 1 for result in results]
    bars = axes.barh(
        [result.measure.replace("`", "") for result in results],
        [ratio - 1 for ratio in ratios],
        left=1,
        color=["#2a7f62" if ratio >= 1 else "#c0603a" for ratio in ratios],
    )
    axes.bar_label(bars, [f"{ratio:.2f}" for ratio in ratios], padding=3)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(min(1, *ratios) / 2.5, max(ratios) * 2.5))
    axes.set_xlabel("the rival's time ÷ dbsample's")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "dbsample"}):
        figure.savefig(path, metadata={"Date": None})
