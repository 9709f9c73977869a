"""A sample's groups as bars."""

from collections.abc import Sequence

from dbsample import Group
from dbsample.common.terminal import printable

_BARS, _BAR_CELLS, _LABEL_CELLS = 12, 24, 24


def bar_chart(groups: Sequence[Group]) -> str:
    """The groups are in falling order of their rows in the sample."""
    from rich.cells import cell_len, set_cell_size

    shown = groups[:_BARS]
    labels = [", ".join("NULL" if v is None else printable(v) for v in g.values) for g in shown]
    width, most = min(max(map(cell_len, labels)), _LABEL_CELLS), shown[0].rows_sampled or 1
    lines = []
    for label, group in zip(labels, shown, strict=True):
        if cell_len(label) > width:
            label = set_cell_size(label, width - 1) + "…"
        bar = "█" * -(-group.rows_sampled * _BAR_CELLS // most)
        seen = "" if group.rows_seen is None else f" of {group.rows_seen:,}"
        lines.append(
            f"{set_cell_size(label, width)}  {bar:{_BAR_CELLS}}  {group.rows_sampled:,}{seen}"
        )
    if len(groups) > _BARS:
        lines.append(f"and {len(groups) - _BARS:,} more groups")
    return "\n".join(lines)
