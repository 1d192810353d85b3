from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import echant
from echant.sampling import programme
from echant.sampling.flight import Remainder
from echant.sampling.landing import land_by_dropping
from echant.sampling.programme import land_by_programme
from echant.streams import Stream
from tests.helpers import assert_rates, population


def remainder(count, seed, total=None):
    phi, a = population(count, count, seed, total)
    a[:, 0] = 1
    return Remainder(np.arange(count), phi, a)


def least_cost(phi, errors_to_cost, sized):
    samples = np.array(list(product((0, 1), repeat=len(phi))))
    samples = samples[np.abs(samples.sum(axis=1) - phi.sum()) < 1 - 1e-7] if sized else samples
    costs = errors_to_cost(samples - phi)
    marginals = np.vstack([samples.T, np.ones(len(samples))])
    return linprog(costs / costs.mean(), A_eq=marginals, b_eq=np.append(phi, 1)).fun * costs.mean()


@pytest.mark.parametrize("count", [2, 5, 9, 12])
@pytest.mark.parametrize(("sized", "whole"), [(False, False), (True, False), (True, True)])
def test_the_optimum_is_that_of_full_enumeration(count, sized, whole):
    left = remainder(count, count, count // 2 if whole else None)
    design = land_by_programme(left, Stream(1), sized, whole)
    assert design.optimal
    assert design.expected_cost == pytest.approx(
        least_cost(left.phi, lambda e: ((e @ left.a) ** 2).sum(axis=1), sized), rel=1e-6
    )
    assert design.probabilities @ design.samples == pytest.approx(left.phi, abs=1e-9)


@pytest.mark.parametrize("cost", ["CV", "DIST"])
def test_costs_are_those_of_the_specification(cost):
    pi, x = population(60, 6)
    x = np.column_stack([x, x[:, 1] + x[:, 2]])
    pi[:3] = 0, 1, 1
    x[:, 0] = pi
    landing = echant.cube(pi, x, seed=1, landing=2, cost=cost).landing
    a = x[3:] / pi[3:, None]
    metric = np.diag(x[3:].sum(axis=0) ** -2.0) if cost == "CV" else np.linalg.pinv(a.T @ a, 1e-12)
    form = landing.left.a @ metric @ landing.left.a.T
    best = least_cost(landing.left.phi, lambda errors: ((errors @ form) * errors).sum(axis=1), False)
    assert landing.design.expected_cost == pytest.approx(best, rel=1e-6)


def test_a_zero_total_gets_dist():
    pi, x = population(30)
    x[:, 2] -= x[:, 2].mean()
    assert echant.cube(pi, x, seed=1, landing=2).landing.cost == "DIST"


@pytest.mark.parametrize("sized", [False, True])
def test_a_search_gives_a_valid_design_that_beats_dropping(sized):
    left = remainder(40, 1, 15)
    design = land_by_programme(left, Stream(1), sized, sized)
    dropped = np.array([land_by_dropping(left, Stream(seed), 1).outcome for seed in range(300)])
    assert design.probabilities @ design.samples == pytest.approx(left.phi, abs=1e-9)
    assert design.expected_cost < 0.8 * (((dropped - left.phi) @ left.a) ** 2).sum(axis=1).mean()
    assert not sized or (design.samples.sum(axis=1) == 15).all()


def test_a_searched_landing_keeps_the_probabilities(monkeypatch):
    monkeypatch.setattr(programme, "ENUMERATED", 0)
    monkeypatch.setattr(programme, "LISTED", 0)
    monkeypatch.setattr(programme, "SEARCH_ROUNDS", 2)
    left = remainder(5, 3)
    assert_rates(lambda seed: (d := land_by_programme(left, Stream(seed), True)).samples[d.drawn], left.phi, 800)


def test_a_solver_that_fails_leaves_the_systematic_design(monkeypatch):
    monkeypatch.setattr(programme._Master, "solve", lambda self: None)
    left = remainder(10, 1, 4)
    design = land_by_programme(left, Stream(1), True, True)
    assert not design.optimal
    assert design.probabilities @ design.samples == pytest.approx(left.phi, abs=1e-12)
