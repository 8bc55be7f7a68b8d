"""The uplink pilots: their equation, their limits, and the overhead that the referee charges."""

import gc
from dataclasses import replace

import numpy as np
import pytest
from helpers import receiver
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.model.estimates import as_problem, checked_estimate
from bench.registry.edge_cases import any_answer, random_problem

QUIET = bench.Pilots(slots=12, noise=1e-24)
PROBLEM = replace(random_problem(3, 4, 6), pilots=QUIET)
ON, PILOTS = np.ones((2, 6)), np.ones((2, 3))


def truth_of(problem):
    return bench.Estimate(problem.direct, problem.ris_user[:, :, None] * problem.bs_ris)


@given(st.integers(0, 999), st.integers(1, 4), st.integers(0, 5))
def test_the_received_signal_is_the_sum_over_users_and_elements(seed, users, elements):
    problem, rng = replace(random_problem(users, 2, elements, seed=seed), pilots=QUIET), np.random.default_rng(seed)
    patterns = np.array([bench.get_surface("es").random(elements, rng) for _ in range(5)]).swapaxes(0, 1)
    pilots = np.exp(2j * np.pi * rng.random((5, users)))
    expected = np.zeros((5, 2), complex)
    for t, k in np.ndindex(5, users):
        paths = (problem.ris_user[k, n] * patterns[problem.side[k], t, n] * problem.bs_ris[n] for n in range(elements))
        expected[t] += pilots[t, k] * (problem.direct[k] + sum(paths))
    assert bench.sounding(problem).sound(*patterns, pilots) == pytest.approx(expected, abs=1e-9)
    assert bench.stack([problem]).sound(*patterns, pilots, rng)[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("surface", ["es", "ts"])
def test_a_frame_measures_the_effective_channel_with_the_stated_noise(surface):
    problem = replace(PROBLEM, pilots=bench.Pilots(slots=3000, power=2.0, noise=0.6))
    link = bench.sounding(problem, surface=surface)
    reflect, transmit = link.hardware.random(6, np.random.default_rng(0))
    errors = link.measure(np.tile(reflect, (1000, 1)), np.tile(transmit, (1000, 1)))
    errors -= problem.effective_channel(reflect, transmit)
    assert bench.abs2(errors).mean(axis=(0, 2)) == pytest.approx(0.6 / (3 * 2.0), rel=0.06)
    assert link.slots_used == 3000


def test_the_noise_of_a_slot_does_not_depend_on_how_the_slots_are_asked_for():
    problem = replace(PROBLEM, pilots=bench.Pilots())
    at_once, in_turn = bench.sounding(problem, 5), bench.sounding(problem, 5)
    parts = [in_turn.sound(ON[:1], None, 0 * PILOTS[:1]) for _ in range(2)]
    assert np.array_equal(at_once.sound(-ON, None, 0 * PILOTS), np.vstack(parts))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda link: [link.sound(ON, None, PILOTS) for _ in range(7)], "asks for 14 pilot slots, but has 12"),
        (lambda link: [link.sound(ON, None, PILOTS * [0, 6, 0]) for _ in range(2)], "pilots of user 1 have the energy"),
        (lambda link: link.sound(ON, ON, PILOTS), "away from what the surface 'es' allows"),
        (lambda link: link.sound(ON / 2, None, PILOTS), "away from what the surface 'es' allows"),
        (lambda link: link.sound(ON.T, None, PILOTS), "reflect has the shape"),
        (lambda link: link.sound(ON, None, PILOTS * np.nan), "NaN"),
        (lambda link: link.measure("on"), "array of numbers"),
    ],
)
def test_a_breach_fails_the_solve_even_if_the_method_catches_it(call, words):
    @bench.estimator("greedy")
    def greedy(link, rng):
        with pytest.raises(bench.InfeasibleError):
            call(link)
        return truth_of(PROBLEM)

    with pytest.raises(bench.InfeasibleError, match=words):
        bench.solve(PROBLEM, "greedy")


def test_an_element_may_be_off_and_the_sides_of_time_splitting_take_turns():
    bench.sounding(PROBLEM).sound(np.eye(2, 6), None, PILOTS)
    with pytest.raises(bench.InfeasibleError, match="both sides on"):
        bench.sounding(PROBLEM, surface="ts").sound(ON, ON, PILOTS)


def test_nothing_that_a_method_gets_leads_to_the_channel_or_its_seed():
    got = []
    bench.estimator("curious")(lambda link, rng: got.extend([link, rng]) or truth_of(PROBLEM))
    bench.solve(replace(PROBLEM, extras={"copy": PROBLEM.direct}), "curious", [7, 3, 1])
    reached, todo = {}, [vars(got[0])]
    while todo:
        if id(each := todo.pop()) not in reached and not callable(each):
            reached[id(each)] = each
            todo += gc.get_referents(each)
    arrays = [each for each in reached.values() if isinstance(each, np.ndarray)]
    assert arrays
    assert not [each for each in arrays if each.dtype.kind == "c"]
    assert not [each for each in reached.values() if isinstance(each, bench.Problem)]
    assert got[1].bit_generator.seed_seq.entropy > 2**128


def test_exact_cascades_give_the_solver_an_equivalent_problem():
    answer, estimate = any_answer(PROBLEM), checked_estimate(truth_of(PROBLEM), PROBLEM)
    for noise_energy in (0.0, 1e-20):
        seen, _ = as_problem(estimate, PROBLEM, answer.surface, noise_energy)
        assert (seen.cascades is None) == bool(noise_energy)
        assert bench.evaluate(seen, answer).user_rates == pytest.approx(bench.evaluate(PROBLEM, answer).user_rates)


class Unconvertible:
    """It is like a tensor of a type that NumPy lacks, such as bfloat16."""

    def __array__(self, *_, **__):
        raise TypeError("unsupported type")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cascades": None, "surface": (Unconvertible(), Unconvertible())}, "surface must be an array of numbers"),
        ({"cascades": np.zeros((3, 4, 6))}, "cascades has the shape"),
        ({"cascades": None}, "needs either cascades"),
        ({"bs_ris": PROBLEM.bs_ris}, "needs either cascades"),
        ({"direct": np.full((3, 4), np.inf)}, "direct holds NaN or infinity"),
        ({"cascade_error_variance": -1.0}, "not negative"),
    ],
)
def test_a_wrong_estimate_is_named(fields, words):
    with pytest.raises(bench.InfeasibleError, match=words):
        checked_estimate(replace(truth_of(PROBLEM), **fields), PROBLEM)


def test_the_nmse_and_a_stray_conjugate():
    true = truth_of(PROBLEM)
    bench.estimator("scaled")(lambda link, rng: bench.Estimate(0.9 * true.direct, 0.9 * true.cascades))
    bench.estimator("conjugated")(lambda link, rng: bench.Estimate(true.direct.conj(), true.cascades.conj()))
    assert bench.solve(PROBLEM, "scaled").measures["nmse"] == pytest.approx(0.01)
    assert "conjugate" in bench.solve(PROBLEM, "conjugated").note


@pytest.mark.parametrize("time_share", [None, 0.3])
def test_the_overhead_reduces_the_rates_of_users_and_of_other_receivers_alike(time_share):
    def eavesdropped(problem, solution, rates):
        eve = problem.reception("eve", solution)
        return eve.shares @ np.log2(1 + eve.stream_powers[:, 0, 0] / eve.noise[:, 0])

    bench.objective("eavesdropped")(eavesdropped)
    plain = random_problem(3, 4, 0)
    problem = replace(plain, objective="eavesdropped", extras=receiver("eve", plain.direct[:1]))
    problem, hardware = replace(problem, pilots=bench.Pilots(coherence=40)), "ts" if time_share else "es"
    answer = replace(any_answer(problem), time_share=time_share, surface=hardware)
    free, charged = (bench.evaluate(problem, replace(answer, slots_used=slots)) for slots in (None, 10))
    assert charged.user_rates == pytest.approx(0.75 * free.user_rates)
    assert charged.value == pytest.approx(0.75 * free.value)
    assert bench.evaluate(problem, replace(answer, slots_used=50)).sum_rate == 0


def test_an_objective_that_ignores_the_overhead_is_refused():
    bench.objective("own_rate")(lambda problem, solution, rates: bench.abs2(problem.direct @ solution.precoder).sum())
    problem = replace(PROBLEM, objective="own_rate", pilots=bench.Pilots(coherence=40))
    with pytest.raises(bench.BenchError, match="pilot_overhead"):
        bench.evaluate(problem, replace(any_answer(problem), slots_used=10))


@pytest.mark.parametrize("refresh", [False, True])
def test_rate_targets_are_met_after_the_overhead(refresh):
    pilots = bench.Pilots(noise=1e-24, coherence=60, refresh=refresh)
    problem = replace(PROBLEM, objective="min_power", rate_targets=1.0, power=1e4, pilots=pilots)
    solution = bench.solve(problem, "ls")
    assert solution.slots_used == 21 + 3 * refresh
    assert bench.evaluate(problem, solution).user_rates == pytest.approx(1.0, rel=1e-4)


def test_the_gradient_of_a_batchs_pilots_against_finite_differences():
    torch = pytest.importorskip("torch")
    batch = bench.stack([replace(random_problem(2, 2, 3, seed=seed), pilots=bench.Pilots()) for seed in range(2)])

    def received(phases):
        reflect, transmit = torch.exp(1j * phases) / 2**0.5
        pilots = torch.ones((4, 2), dtype=torch.complex128)
        return batch.to(torch.as_tensor).sound(reflect, transmit, pilots, np.random.default_rng(0))

    assert torch.autograd.gradcheck(received, torch.linspace(0, 9, 24).double().reshape(2, 4, 3).requires_grad_())
