import numpy as np
import pandas as pd
import pytest

import echant
from echant.demo.frames import COUNTS, addresses
from tests.helpers import assert_rates, assert_size, code_of, population


@pytest.mark.parametrize("strata", [None, np.arange(15) % 3])
def test_each_unit_is_in_each_group_with_its_probability(strata):
    pi, x = population(15, 2)
    pi = np.minimum(pi / 2, 1 / 3)

    def memberships(seed):
        groups = echant.rotation_groups(pi, x, 3, seed=seed, strata=strata) == np.array([[1], [2], [3]])
        for group in groups:
            assert_size(group, pi)
        return groups

    assert_rates(memberships, np.tile(pi, (3, 1)), 1200)


def test_five_fifths_are_a_partition_in_every_stratum():
    frame = pd.DataFrame(addresses(3003, 5))
    groups = echant.rotation_groups(frame.PI, frame[["NLOG", "ACTIFS"]], 5, seed=1, strata=frame.ZONE)
    sizes = pd.crosstab(frame.ZONE, groups)
    assert list(sizes.columns) == [1, 2, 3, 4, 5]
    assert (sizes.max(axis=1) - sizes.min(axis=1)).max() <= 1
    assert set(sizes.sum()) == {600, 601}


def test_three_groups_of_500_with_unequal_probabilities():
    frame = pd.DataFrame(addresses(26_471, 36))
    pi, x = echant.inclusion_probabilities(np.minimum(frame.NLOG, 90), 500), frame[list(COUNTS)].to_numpy()
    for seed in range(5):
        groups = echant.rotation_groups(pi, x, 3, seed=seed)
        assert np.bincount(groups).tolist() == [24_971, 500, 500, 500]
        # The paper's Table 5 has a mean of 0.5 %.
        assert np.mean([np.abs(((groups == g) / pi) @ x / x.sum(axis=0) - 1) for g in (1, 2, 3)]) < 0.005


def test_too_many_groups_are_refused():
    assert code_of(echant.rotation_groups, [0.2, 0.4], None, 3, seed=1) == "too_many_groups"
