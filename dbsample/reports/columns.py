"""A column's entry in a report: its verdict, and the figures that may be shown."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from dbsample.reports.bounds import Sizes, count_is_plausible, widest_plausible_gap
from dbsample.reports.profiles import Pair, Profile

FALSE_ALARMS = 0.05  # over a whole report
RARE = 10  # with masks, a value is listed only if so many rows of the source have it

_MISSED_LISTED = 20
_VALUE_LENGTH = 200


def column_entry(
    profile: Profile, sizes: Sizes, alpha: float, *, is_masked: bool, has_masks: bool
) -> dict[str, Any]:
    differences = list(_differences(profile, sizes, alpha)) if sizes.sample and sizes.source else []
    entry = {
        "name": profile.measure.column.name,
        "type": profile.measure.kind.value,
        "matches": not differences,
        "differs_in": differences,
        "masked": is_masked,
        "nulls": profile.nulls._asdict(),
    }
    if is_masked:
        return entry
    if profile.categories or profile.missed:
        entry |= _categories(profile, sizes, has_masks=has_masks)
    if profile.edges:
        entry["histogram"] = _histogram(profile)
    if profile.extremes or profile.source_extremes:
        source = None if has_masks else profile.source_extremes  # an extreme is a rare value
        entry["range"] = {"sample": profile.extremes, "source": source}
        entry["measure"] = "length" if profile.of_lengths else "value"
    return entry


def _differences(profile: Profile, sizes: Sizes, alpha: float) -> Iterator[str]:
    """A third of alpha each is for the NULLs, the categories and the histogram.

    The sample decides which categories are looked at, so each that the source has gets a part
    of alpha by its share. DKW holds at all edges at once.
    """
    alpha /= 3
    if not count_is_plausible(*profile.nulls, sizes, alpha):
        yield "nulls"
    missed = profile.missed.values() if profile.missed_is_whole else ()
    pairs = [*profile.categories.values(), *(Pair(0, count) for count in missed)]
    if not all(count_is_plausible(*p, sizes, alpha * p.source / sizes.source) for p in pairs):
        yield "categories"
    gaps = (abs(p.sample / sizes.sample - p.source / sizes.source) for p in profile.below[:-1])
    if max(gaps, default=0) > widest_plausible_gap(sizes, alpha):
        yield "histogram"


def _categories(profile: Profile, sizes: Sizes, *, has_masks: bool) -> dict[str, Any]:
    """With masks no missed value is quoted, as neither they nor the leak check have seen it."""
    least = RARE if has_masks else 1
    listed = {text: pair for text, pair in profile.categories.items() if pair.source >= least}
    counted = [profile.nulls, *listed.values()]
    rest = Pair(*(size - sum(p[side] for p in counted) for side, size in enumerate(sizes[:2])))
    missed = sorted(profile.missed.items(), key=lambda item: (-item[1], item[0]))
    return {
        "categories": [{"value": _cut(text), **pair._asdict()} for text, pair in listed.items()],
        "other_values": rest._asdict(),
        "missed": [
            {"value": _cut(text), "source": count}
            for text, count in missed[: 0 if has_masks else _MISSED_LISTED]
        ],
        "missed_count": len(missed),
        "missed_count_is_exact": profile.missed_is_whole,
    }


def _histogram(profile: Profile) -> list[dict[str, Any]]:
    """Each bin holds its lower edge. The two open ones come only if they have rows."""
    labels = pairwise([None, *(edge.label for edge in profile.edges), None])
    counts = pairwise([Pair(0, 0), *profile.below])
    return [
        {"from": low, "to": high, "sample": b.sample - a.sample, "source": b.source - a.source}
        for (low, high), (a, b) in zip(labels, counts, strict=True)
        if (low and high) or a != b
    ]


def _cut(text: str) -> str:
    return text if len(text) <= _VALUE_LENGTH else f"{text[:_VALUE_LENGTH]}…"
