import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echant
from echant.demo.frames import COUNTS, addresses
from echant.sampling import stratified
from tests.helpers import assert_rates, assert_size, population


@pytest.mark.parametrize("pooled", [64, 2])
def test_each_unit_keeps_its_probability(pooled, monkeypatch):
    monkeypatch.setattr(stratified, "POOLED_STRATA", pooled)
    pi, x = population(26, 2)
    strata = np.repeat([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 4, 12])
    assert_rates(lambda seed: echant.stratified_cube(pi, x[:, 1], strata, seed=seed).selected, pi, 2000)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 40, 300]), st.integers(0, 6), st.booleans(), st.booleans())
def test_every_size_is_on_its_floor_or_ceiling(seed, count, width, equal, whole):
    random = np.random.default_rng(seed)
    strata = random.integers(count, size=5 * count + 5)
    pi = np.full(len(strata), 0.2) if equal else np.clip(random.normal(0.4, 0.4, len(strata)), 0, 1)
    pi = echant.inclusion_probabilities(pi + 0.01, count) if whole else pi
    draw = echant.stratified_cube(pi, x := random.lognormal(0, 2, (len(pi), width)), strata, seed=seed)
    assert_size(draw.selected, pi)
    for stratum in np.unique(strata):
        assert_size(draw.selected[strata == stratum], pi[strata == stratum])
    covered = pi > 0
    assert (draw.pistar[covered] / pi[covered]) @ x[covered] == pytest.approx(x[covered].sum(axis=0), rel=1e-9)


def test_a_census_frame_is_balanced_overall_and_in_each_stratum():
    frame = pd.DataFrame(addresses(26_471, 36))
    x, overall, inside = frame[list(COUNTS)], [], []
    totals = x.groupby(frame.ZONE).sum()
    for seed in range(15):
        sample = x[echant.stratified_cube(frame.PI, x, frame.ZONE, seed=seed).selected]
        errors = 5 * sample.groupby(frame.ZONE).sum() - totals
        overall.append((errors.sum() / totals.sum()).abs().mean())
        inside.append((errors / totals).abs().mean(axis=None))
    assert np.mean(overall) < 0.0016
    assert np.mean(inside) < 0.07


def test_a_stratum_is_the_same_as_number_or_text():
    pi, x = population(60)
    strata = np.arange(60) % 12
    samples = [echant.stratified_cube(pi, x, s, seed=1).selected for s in (strata, strata * 1.0, strata.astype(str))]
    assert (samples[0] == samples[1]).all() and (samples[0] == samples[2]).all()
