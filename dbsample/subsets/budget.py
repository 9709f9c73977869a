"""Finding the share of the sampled tables at which a subset fills its budget."""

from collections.abc import Callable

from dbsample.common.errors import LimitError
from dbsample.common.messages import option
from dbsample.common.words import size_text

LEAST = 0.5  # of the budget, that a subset should fill

_AIM, _GOOD = 0.66, (0.55, 0.78)  # of the budget; masks, and the quotes of a script, add to it
_MOST_TRIES = 12
_MARGIN = 2  # on the smallest subset of this seed, as that of the next may be larger


def fit(size_at: Callable[[float], float], budget: float, guess: float) -> float:
    """Return the size that is reached. The last call of `size_at` is for its share.

    `size_at` takes a share from 0 to 1, and is near to rising. At 0, each root has one row.
    """
    sizes: dict[float, float] = {}
    share: float | None = min(_AIM * guess, 1)
    while share is not None and len(sizes) < _MOST_TRIES:
        last, sizes[share] = share, size_at(share)
        if _GOOD[0] <= sizes[share] / budget <= _GOOD[1]:
            break
        share = _next_share(sizes, budget)
    if min(sizes.values()) > budget and 0 not in sizes:
        last, sizes[0] = 0, size_at(0)
    if (least := min(sizes.values())) > budget:
        enough = (
            "more"
            if least == float("inf")
            else size_text(least * _MARGIN, up=True).replace(" ", "")
        )
        raise LimitError(
            f"the smallest subset that has all that its rows need is over the budget of "
            f"{size_text(budget)}. Pass {option('--budget')} {enough}, or leave tables empty with "
            f"{option('--skip')}: {option('--dry-run')} {option('-k')} 1 shows their sizes."
        )
    is_good = _GOOD[0] <= sizes[last] / budget <= _GOOD[1]
    best = last if is_good else max((s for s in sizes if sizes[s] <= budget), key=sizes.__getitem__)
    return sizes[best] if best == last else size_at(best)


def _next_share(sizes: dict[float, float], budget: float) -> float | None:
    """On the line between the nearest tries below and above the aim. None if none is left."""
    aim = _AIM * budget
    high = min((share for share, size in sizes.items() if size > aim), default=None)
    lows = [s for s, size in sizes.items() if size <= aim and (high is None or s < high)]
    low = max(lows, default=0)
    if high is None:
        share = min(low * min(aim / max(sizes[low], 1), 100) * (1 + len(sizes) / 10), 1)
    elif not lows and len(sizes) > 1:
        share = 0
    else:
        part = (aim - sizes.get(low, 0)) / (sizes[high] - sizes.get(low, 0))
        share = low + (high - low) * min(max(part, 0.05), 0.9)
    return None if share in sizes else share
