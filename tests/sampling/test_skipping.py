from collections import Counter
from itertools import islice, pairwise, takewhile
from math import log

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dbsample.sampling import skipping
from dbsample.sampling.skipping import entering_positions
from tests.support.fit import is_biased, is_fair, p_of_subsets, p_value
from tests.support.rows import positions


def one_row_too_far(k, seed):
    for index, position in enumerate(entering_positions(k, seed)):
        yield position + max(0, index - k + 1)


@pytest.fixture(params=["fair", "off by one"])
def verdict(request, monkeypatch):
    if request.param == "fair":
        return is_fair
    monkeypatch.setattr(skipping, "entering_positions", one_row_too_far)
    return is_biased


@pytest.mark.parametrize(("n", "k"), [(2, 1), (5, 1), (6, 3), (7, 6), (8, 2)])
def test_every_subset_is_equally_likely(n, k, verdict):
    assert verdict(p_of_subsets(lambda seed: positions(n, k, seed), range(n), k, 4000))


def test_every_position_is_equally_likely(verdict):
    counts = Counter(p for seed in range(1500) for p in positions(400, 20, seed))
    assert verdict(p_value(counts, dict.fromkeys(range(400), 1)))


@pytest.mark.parametrize("n", [10**6, 10**12])
def test_positions_stay_uniform_in_their_high_and_low_digits(n):
    picked = [p for seed in range(300) for p in positions(n, 40, seed)]
    for digits in (lambda p: p * 100 // n, lambda p: p % 100):
        assert is_fair(p_value(Counter(map(digits, picked)), dict.fromkeys(range(100), 1)))


def test_about_k_log_n_over_k_rows_enter():
    k, n = 1000, 10**12
    entered = sum(1 for _ in takewhile(n.__gt__, entering_positions(k, 1)))
    assert entered == pytest.approx(k * (1 + log(n / k)), rel=0.03)


@given(st.integers(1, 50), st.integers())
def test_positions_rise(k, seed):
    assert all(a < b for a, b in pairwise(islice(entering_positions(k, seed), k * 20)))


@given(st.integers(0, 10**12), st.integers(1, 30), st.integers())
def test_a_sample_is_k_distinct_rows_in_source_order(n, k, seed):
    picked = positions(n, k, seed)
    assert picked == sorted(set(picked))
    assert len(picked) == min(n, k)
    assert all(0 <= position < n for position in picked)


def test_a_seed_picks_the_same_positions_in_every_release():
    assert positions(10_000_000, 5, 7) == [2415910, 3618395, 4980938, 7318611, 8884018]
