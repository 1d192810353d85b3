import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import echant
from tests.helpers import assert_rates, assert_size, code_of, population


@pytest.mark.parametrize("draw", [echant.pivot, echant.poisson])
def test_each_unit_keeps_its_probability(draw):
    pi = np.append(population()[0], [0, 1])
    assert_rates(lambda seed: draw(pi, seed=seed).selected, pi)


def test_the_pivot_follows_the_splitting_rule():
    # 0.3 and 0.4 merge into 0.7, then meet 0.6: these are the only samples, and these their probabilities.
    samples = [(1, 0, 1, 0), (0, 1, 1, 0), (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)]
    chances = [0.3 * 3 / 7, 0.3 * 4 / 7, 0.4 * 3 / 7, 0.4 * 4 / 7, 0.3]

    def which(seed):
        return (echant.pivot([0.3, 0.4, 0.6, 0.7], seed=seed, order="file").selected == samples).all(axis=1)

    assert_rates(which, chances)


@pytest.mark.parametrize("total", [5, 5.5])
def test_the_pivot_has_a_fixed_size(total):
    pi = population(total=total)[0]
    for seed in range(100):
        assert_size(echant.pivot(pi, seed=seed).selected, pi)


def test_the_excess_is_shared_out_again():
    assert echant.inclusion_probabilities([100, 30, 4, 3, 1, 0], 3) == pytest.approx([1, 1, 0.5, 0.375, 0.125, 0])


@given(st.lists(st.sampled_from([0, 1, 2, 2.5, 7, 100, 1e6]), min_size=1, max_size=30), st.floats(0, 1), st.booleans())
def test_probabilities_follow_the_size_up_to_one(sizes, share, whole):
    size = np.array(sizes, float)
    n = round(share * np.count_nonzero(size), 0 if whole else 2)
    pi = echant.inclusion_probabilities(size, n)
    assert pi.sum() == pytest.approx(n)
    assert (pi[::-1] == echant.inclusion_probabilities(size[::-1], n)).all()
    if (free := (pi < 1) & (size > 0)).any():
        assert pi == pytest.approx(np.minimum(1, size * pi[free][0] / size[free][0]))


def test_impossible_sizes_are_refused():
    assert code_of(echant.inclusion_probabilities, [1, 0, 2], 3) == "n_above_population"
    assert code_of(echant.inclusion_probabilities, [1, -1], 1) == "negative_size"
