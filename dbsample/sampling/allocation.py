"""Sharing k among groups by their sizes: Hamilton's method of the largest remainder."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.sampling.draws import Draws

G = TypeVar("G", bound=Hashable)


def allocate(k: int, sizes: Mapping[G, int], minimum: int, seed: int) -> dict[G, int]:
    """Quotas that add up to k, or to all rows if there are fewer. The seed breaks ties."""
    rows = sum(sizes.values())
    if k >= rows:
        return dict(sizes)
    floors = {group: min(minimum, size) for group, size in sizes.items()}
    if sum(floors.values()) > k:
        raise UsageError(
            f"{option('--min-per-group', minimum)} takes {sum(floors.values()):,} rows from "
            f"{len(sizes):,} groups, which is more than k = {k:,}. Raise {option('-k')}, or lower "
            "the minimum."
        )
    groups = sorted(sizes, key=repr)  # the engine's order of groups may vary
    Draws(seed, "ties").shuffle(groups)
    # Lifting a group to its floor leaves less for the rest, so the smallest are settled first.
    quotas = {}
    for group in sorted(groups, key=sizes.__getitem__):
        if k * sizes[group] < floors[group] * rows:
            quotas[group] = floors[group]
            k, rows = k - floors[group], rows - sizes[group]
    shares = {group: divmod(k * sizes[group], rows) for group in groups if group not in quotas}
    spare = k - sum(whole for whole, _ in shares.values())
    for rank, group in enumerate(sorted(shares, key=lambda group: -shares[group][1])):
        quotas[group] = shares[group][0] + (rank < spare)
    return quotas
