import numpy as np
import pytest
from cases import chain_cases, gaussian_cases, like_sensors
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import global_optimum, plain_risk, random_network

import tandemjax as tj


def ratios(cases, key):
    designs = tj.design_many([network for network, _ in cases])
    return np.array([one.risk / row[key] for one, (_, row) in zip(designs, cases, strict=True)])


def test_no_headline_setting_is_worse_than_the_papers_method():
    assert ratios(gaussian_cases("headline_baseline"), "paper_method").max() <= 1.002


def test_a_sample_of_the_gaussian_targets():
    cases = [case for case in gaussian_cases("gaussian_targets") if case[1]["rate"] < 4][::3]
    assert np.mean(ratios(cases, "best_known") <= 1.005) >= 0.9
    assert ratios(cases, "paper_method").max() <= 1.002


def test_it_finds_what_the_papers_method_misses_with_three_hypotheses():
    assert tj.design(like_sensors(3, 12, 3, 14)).error_probability < 5.52e-10 / 4


def test_a_sample_of_the_mixed_chains():
    assert ratios(chain_cases("mixed_chains")[:8], "best_known").max() <= 1.01


def test_one_bit_chains_reach_the_global_optimum():
    np.testing.assert_allclose(ratios(chain_cases("one_bit_chains"), "optimum"), 1, rtol=1e-5)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_one_bit_hull_equals_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    sensors = [tj.Sensor(rng.dirichlet(np.ones(3), 2)) for _ in range(3)]
    network = tj.Tandem(sensors, rate=1, priors=[0.4, 0.6], costs=[[0, 2], [1, 0.5]])
    result = tj.design(network)
    assert result.stop_reason == "optimal"
    assert result.risk == pytest.approx(global_optimum(network), rel=1e-12)


@pytest.mark.parametrize("snr_db", [11.7, 11.9, 12])
def test_a_lone_start_does_not_settle_one_bin_off(snr_db):
    network = like_sensors(2, snr_db, 1, 3)
    exact = tj.design(network, starts=2)
    assert exact.stop_reason == "optimal"
    assert tj.design(network).risk <= exact.risk * 1.002


def test_a_long_chain_with_few_messages_works_in_cycles():
    network = like_sensors(2, 7, 2, 60)
    assert tj.design(network).risk < 3 * tj.design(network, starts=16).risk


def test_the_order_of_the_bins_does_not_matter():
    sensor = tj.gaussian(-3)
    shuffled = tj.Sensor(np.random.default_rng(0).permutation(sensor.pmf, axis=1))
    plain, mixed = (tj.design(tj.Tandem([one] * 6, rate=3)) for one in (sensor, shuffled))
    assert mixed.risk == pytest.approx(plain.risk, rel=1e-9)
    assert mixed.risk == pytest.approx(plain_risk(mixed.network, mixed.tables[:-1]), rel=1e-12)


@pytest.mark.parametrize("hypotheses", [2, 3])
def test_unused_messages_are_revived(hypotheses):
    network = like_sensors(hypotheses, -3, 3, 5)
    silent = [np.zeros((rows, 128), int) for rows in (1, 8, 8, 8)]
    result = tj.design(network, start=silent)
    assert len(np.unique(result.tables[-2])) == 8
    assert result.risk < 1.01 * tj.design(network).risk


@pytest.mark.parametrize("iterations", [0, 2])
@pytest.mark.parametrize("network", [like_sensors(2, 0, 3, 20), random_network(1, 3, 6)])
def test_it_says_when_the_iterations_ran_out(network, iterations):
    result = tj.design(network, iterations=iterations)
    assert (result.converged, result.stop_reason) == (False, "iterations")
    assert len(result.history) == iterations + 1
    assert tj.design(network).converged


def test_the_reported_risk_is_that_of_the_tables_down_to_the_smallest():
    for result in tj.design_many([like_sensors(2, snr, 3, 30) for snr in range(-10, 19, 2)]):
        again = tj.evaluate(result.network, result.tables)
        assert result.risk == pytest.approx(again.risk, rel=1e-11, abs=0)
