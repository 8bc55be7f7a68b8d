"""The uplink's rates, against receivers that are written out."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.registry.edge_cases import any_answer, random_problem


def by_receivers(channel, powers, noise):
    """Each user's rate behind the filter that whitens the others' signals and the noise."""
    rates = []
    for user, row in enumerate(channel):
        others = np.delete(channel * np.sqrt(powers)[:, None], user, axis=0)
        covariance = others.T @ others.conj() + noise * np.eye(channel.shape[1])
        receiver = np.linalg.solve(covariance, row).conj()
        rates.append(
            np.log2(1 + powers[user] * abs(receiver @ row) ** 2 / (receiver @ covariance @ receiver.conj()).real)
        )
    return np.array(rates)


@given(st.integers(1, 5), st.integers(1, 4), st.integers(0, 99), st.sampled_from([1e-6, 1.0, 1e4]))
def test_the_rates_are_those_of_mmse_receivers(users, antennas, seed, level):
    problem = random_problem(users, antennas, 3, 0, seed)
    answer, powers = any_answer(problem, seed), level * np.random.default_rng(seed).random(users)
    expected = by_receivers(problem.effective_channel(answer.reflect, answer.transmit), powers, 0.5)
    assert bench.uplink_rates(problem, answer, powers, noise=0.5) == pytest.approx(expected, rel=1e-6)


def test_under_time_splitting_each_side_sends_in_its_own_slot():
    problem, powers = replace(random_problem(4, 2, 3), side=[0, 1, 0, 1]), np.array([1.0, 2, 3, 4])
    answer = bench.Solution(np.zeros((2, 4)), np.ones(3), -np.ones(3), time_share=0.25, surface="ts")
    channel, found = (
        problem.effective_channel(answer.reflect, answer.transmit),
        bench.uplink_rates(problem, answer, powers),
    )
    for side, share in enumerate((0.25, 0.75)):
        assert found[side::2] == pytest.approx(share * by_receivers(channel[side::2], powers[side::2] / share, 1.0))


def test_the_overhead_of_pilots_is_deducted():
    problem = random_problem(2, 2, 3)
    answer, with_pilots = any_answer(problem), replace(problem, pilots=bench.Pilots(slots=10, coherence=40))
    whole = bench.uplink_rates(problem, answer, np.ones(2))
    assert bench.uplink_rates(with_pilots.after_pilots(10), answer, np.ones(2)) == pytest.approx(0.75 * whole)


def test_what_the_equations_do_not_cover_is_refused():
    problem = random_problem(2, 2, 3)
    answer = any_answer(problem)
    with pytest.raises(bench.BenchError, match="one power for each user"):
        bench.uplink_rates(problem, answer, np.ones(3))
    with pytest.raises(bench.BenchError, match="passive surface"):
        bench.uplink_rates(replace(problem, amplifier=bench.Amplifier()), replace(answer, surface="active"), np.ones(2))


@pytest.mark.parametrize("power", [1e6, 1e18])
def test_more_users_than_antennas_at_any_power_against_the_closed_form(power):
    gains = np.array([1.0, 0.5, 0.1])
    problem = bench.Problem(np.sqrt(gains)[:, None], np.zeros((3, 1)), np.zeros((1, 1)), side=[0, 0, 0], power=1.0)
    rates = bench.uplink_rates(problem, bench.Solution(np.zeros((1, 3)), np.ones(1), np.zeros(1)), np.full(3, power))
    assert rates == pytest.approx(np.log2(1 + gains / (gains.sum() - gains + 1 / power)), rel=1e-9)


def test_a_silent_user_has_a_rate_of_plus_zero():
    problem = bench.Problem(np.ones((2, 1)), np.zeros((2, 1)), np.zeros((1, 1)), side=[0, 0], power=1.0)
    rates = bench.uplink_rates(problem, bench.Solution(np.zeros((1, 2)), np.ones(1), np.zeros(1)), np.array([1.0, 0.0]))
    assert rates.tolist() == [1, 0]
    assert not np.signbit(rates).any()


@pytest.mark.parametrize(("powers", "noise"), [([1.0, -1.0], None), ([1.0, 1.0], 0.0), ([1.0, 1.0], np.ones(2))])
def test_a_negative_power_and_a_noise_for_each_user_are_refused(powers, noise):
    problem = bench.Problem(np.eye(2), np.zeros((2, 1)), np.zeros((1, 2)), side=[0, 0], power=1.0)
    with pytest.raises(bench.BenchError, match="one positive number"):
        bench.uplink_rates(problem, bench.Solution(np.zeros((2, 2)), np.ones(1), np.zeros(1)), np.array(powers), noise)
