import random
from collections import Counter
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dbsample import Reservoir, UsageError
from dbsample.sampling.draws import Draws
from tests.support.fit import is_biased, is_fair, p_of_subsets, p_value


def filled(items, k, seed, kind=Reservoir):
    reservoir = kind(k, seed)
    reservoir.extend(items)
    return reservoir


class OffByOne(Reservoir):
    """Draws from 1..i-1 where Algorithm R draws from 1..i."""

    def add(self, item):
        self._seen += 1
        if self._seen <= self._k:
            self._held.append((self._seen, item))
        elif (slot := self._draws.below(self._seen - 1)) < self._k:
            self._held[slot] = (self._seen, item)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (5, 1), (6, 3), (7, 6), (8, 2)])
@pytest.mark.parametrize(("kind", "verdict"), [(Reservoir, is_fair), (OffByOne, is_biased)])
def test_every_subset_is_equally_likely(n, k, kind, verdict):
    assert verdict(p_of_subsets(lambda s: filled(range(n), k, s, kind).items, range(n), k, 4000))


@pytest.mark.parametrize(("kind", "verdict"), [(Reservoir, is_fair), (OffByOne, is_biased)])
def test_every_position_is_equally_likely(kind, verdict):
    counts = Counter(filled(range(100), 1, seed, kind).items[0] for seed in range(12_000))
    assert verdict(p_value(counts, dict.fromkeys(range(100), 1)))


@pytest.mark.parametrize(("left", "right", "other_k"), [(5, 2, 3), (1, 6, 3), (0, 6, 3), (2, 5, 4)])
def test_a_merge_is_fair(left, right, other_k):
    def merged(seed):
        other = filled(range(left, left + right), other_k, -seed - 1)
        return filled(range(left), 3, seed).merge(other).items

    assert is_fair(p_of_subsets(merged, range(left + right), 3, 3000))


def test_pooling_two_samples_is_no_fair_merge():
    def pooled(seed):
        both = filled(range(5), 2, seed).items + filled(range(5, 7), 2, -seed - 1).items
        return filled(both, 2, seed + 10**6).items

    assert is_biased(p_of_subsets(pooled, range(7), 2, 3000))


def test_adding_after_a_merge_stays_fair():
    def draw(seed):
        reservoir = filled(range(3), 2, seed).merge(filled(range(3, 6), 2, -seed - 1))
        reservoir.extend([6, 7])
        return reservoir.items

    assert is_fair(p_of_subsets(draw, range(8), 2, 3000))


def test_merges_that_would_be_unfair_are_refused():
    reservoir = filled(range(9), 3, 1)
    for other, cause in [
        (reservoir, "itself"),
        (filled(range(9), 3, 1), "own seed"),
        (filled(range(9), 2, 2), "same k"),
    ]:
        with pytest.raises(UsageError, match=cause):
            reservoir.merge(other)
    assert reservoir.seen == 9


@given(st.integers(0, 60), st.integers(0, 60), st.integers(1, 30), st.integers())
def test_it_holds_k_distinct_items_in_order_of_arrival(n, m, k, seed):
    other = filled(range(n, n + m), k, seed + 1)
    before = other.items
    reservoir = filled(range(n), k, seed).merge(other)
    assert reservoir.items == sorted(set(reservoir.items) & set(range(n + m)))
    assert (len(reservoir), reservoir.seen) == (min(k, n + m), n + m)
    assert (other.items, other.seen) == (before, m)


def test_each_seed_has_its_own_sample_and_the_global_generator_is_untouched():
    state = random.getstate()
    samples = [tuple(filled(range(999), 9, seed).items) for seed in (0, 0, 7, -7, None, None)]
    assert samples[0] == samples[1]
    assert len(set(samples)) == 5
    assert random.getstate() == state


@pytest.mark.parametrize("k", [0, -1, 2.0, "3", None, True])
def test_k_must_be_a_count(k):
    with pytest.raises(UsageError, match="whole number"):
        Reservoir(k)


def test_every_order_of_a_shuffle_is_equally_likely():
    def order(seed):
        items = [0, 1, 2, 3]
        Draws(seed, "shuffle").shuffle(items)
        return tuple(items)

    counts = Counter(map(order, range(3000)))
    assert is_fair(p_value(counts, dict.fromkeys(permutations(range(4)), 1)))
