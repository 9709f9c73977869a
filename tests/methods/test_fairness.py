"""Each design, on each of its paths, against exact chances.

Where a design takes groups, each is a trial of its own. Each test also judges a wrong sampler.
"""

from collections import Counter, defaultdict
from itertools import combinations, combinations_with_replacement, permutations, product
from math import prod

import pytest

import dbsample
from dbsample.sampling.bottom_k import BottomK, weighted_priority
from dbsample.sampling.draws import Draws
from dbsample.sampling.keys import BottomKeys, key_hash
from dbsample.sampling.replacement import with_replacement
from tests.support.fit import is_biased, is_fair, p_value
from tests.support.rows import table

WEIGHTS = [1, 2, 3, 6]
GROUPS = 1500


def per_group(sample):
    members = defaultdict(list)
    for group, member, *_ in sample:
        members[group].append(member)
    return Counter(map(tuple, members.values()))


def successive(weights, k):
    """The chance of each set, when items are drawn one by one in proportion to their weight."""
    chances = Counter()
    for order in permutations(range(len(weights)), k):
        left = [sum(weights) - sum(weights[i] for i in order[:step]) for step in range(k)]
        chances[tuple(sorted(order))] += prod(weights[i] for i in order) / prod(left)
    return chances


def multinomial(n, k):
    return Counter(tuple(sorted(draws)) for draws in product(range(n), repeat=k))


def grouped(db, scale=""):
    rows = [(g, m, f"{w}{scale}") for m, w in enumerate(WEIGHTS) for g in range(GROUPS)]
    table(db, "g INTEGER, m INTEGER, w DOUBLE PRECISION", rows)


def simulate(priority):
    lowest, unit = BottomK(lambda group: 2), Draws(1, "test").unit
    for member, weight in enumerate(WEIGHTS):
        priorities = [priority(unit(), weight) for _ in range(GROUPS)]
        lowest.offer(range(GROUPS), priorities, lambda _, member=member: member)
    return Counter(tuple(m for _, m in members) for members in lowest.by_group().values())


def test_by(path):
    db, sample = path
    grouped(db)
    pairs = dict.fromkeys(combinations(range(4), 2), 1)
    assert is_fair(p_value(per_group(sample("t", 2, by="g")), pairs))
    assert is_fair(
        p_value(per_group(sample("t", 2 * GROUPS, by="g", proportional=True, seed=2)), pairs)
    )
    assert is_biased(
        p_value(simulate(lambda u, _: round(u, 1) // 0.2), pairs)
    )  # ties go to the first


@pytest.mark.parametrize("scale", ["e-300", "e300"])
def test_weight_within_groups(path, scale):
    db, sample = path
    grouped(db, scale)
    chances = successive(WEIGHTS, 2)
    assert is_fair(p_value(per_group(sample("t", 2, by="g", weight="w")), chances))
    assert is_fair(p_value(simulate(weighted_priority), chances))
    assert is_biased(p_value(simulate(lambda u, weight: u / weight), chances))


@pytest.mark.slow
def test_weight_and_uniform_over_many_rows(path):
    """Few of many are drawn, so each draw falls in a class nearly by its share of the weight."""
    db, sample = path
    rows = [(i, i * 10 // 6000, WEIGHTS[i % 4]) for i in range(6000)]
    table(db, "id INTEGER, tenth INTEGER, w INTEGER", rows)
    cells = list(product(range(10), WEIGHTS))

    def counts(**design):
        return Counter(
            row[1:] for seed in range(10) for row in sample("t", 90, seed=seed, **design)
        )

    weighted = counts(weight="w")
    assert is_fair(p_value(weighted, {cell: cell[1] for cell in cells}))
    assert is_biased(p_value(weighted, dict.fromkeys(cells, 1)))
    assert is_fair(p_value(counts(), dict.fromkeys(cells, 1)))


def test_with_replacement(path):
    db, sample = path
    grouped(db)
    found = per_group(sample("t", 3, by="g", with_replacement=True))
    assert is_fair(p_value(found, multinomial(4, 3)))
    assert is_biased(p_value(found, dict.fromkeys(combinations_with_replacement(range(4), 3), 1)))
    whole = sample("t", 4000, where="g = 0", with_replacement=True)
    assert is_fair(p_value(Counter(row[1] for row in whole), dict.fromkeys(range(4), 1)))


@pytest.mark.parametrize(("counted", "verdict"), [(5, is_fair), (4, is_biased)])
def test_replacement_needs_the_exact_count(counted, verdict):
    def draw(seed):
        draws, items = Draws(seed, "test"), list(range(5))
        draws.shuffle(items)
        return tuple(with_replacement(sorted(items[:3]), 3, counted, draws))

    assert verdict(p_value(Counter(map(draw, range(9000))), multinomial(5, 3)))


def test_fraction_keeps_each_row_independently(path):
    db, sample = path
    table(db, "g INTEGER, m INTEGER", product(range(GROUPS), range(3)))

    def chances(p):
        sets = (s for size in range(4) for s in combinations(range(3), size))
        return {s: p ** len(s) * (1 - p) ** (3 - len(s)) for s in sets}

    found = per_group(sample("t", fraction="40%"))
    found[()] = GROUPS - found.total()
    assert is_fair(p_value(found, chances(0.4)))
    assert is_biased(p_value(found, chances(0.4 / 1.4)))  # as with gaps that are one too long


@pytest.mark.parametrize(("digits", "verdict"), [(32, is_fair), (1, is_biased)])
def test_keys_over_seeds(digits, verdict):
    """test_keys.py shows that every path picks just what this function does."""

    def draw(seed):
        lowest = BottomKeys(2, None)
        lowest.offer(
            [key_hash(seed, [str(key)])[:digits] + str(key) * (32 - digits) for key in range(5)],
            int,
        )
        return tuple(sorted(lowest.items))

    counts = Counter(map(draw, range(12_000)))
    assert verdict(p_value(counts, dict.fromkeys(combinations(range(5), 2), 1)))


@pytest.mark.parametrize("db", ["pg", "lite", "duck"], indirect=True)
def test_the_engines_own_numbers_are_used_when_no_seed_is_asked_for(db):
    grouped(db)
    with db.connect() as connection:
        if db.engine == "sqlite":  # whose generator takes no seed
            below = Draws(1, "test").below
            connection.create_function("random", 0, lambda: below(2**64) - 2**63)
        else:
            connection.execute("SELECT setseed(0.5)").fetchall()
        sample = dbsample.sample("t", 2, db=connection, by="g", weight="w", method="server")
    assert sample.seed is None
    assert is_fair(p_value(per_group(sample), successive(WEIGHTS, 2)))
