"""The referee with subcarriers, with several budgets and with a response, against plain loops and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import needs_jax, wideband
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.model.trials import any_answer, remarks_on_response
from bench.registry.edge_cases import random_problem


def resonator(phases, detuning):
    """The coefficient (1 − jx)/(1 + jx) of a lossless resonator, whose x grows by twice the detuning."""
    x = -np.tan(phases / 2) + 2 * detuning
    return (1 - 1j * x) / (1 + 1j * x)


def plain_rates(problem, solution, quality):
    antennas, rates = problem.user_antennas, np.zeros(problem.n_users)
    for index, offset in enumerate(problem.frequencies):
        for k, side in enumerate(problem.side):
            rows, chosen = slice(k * antennas, (k + 1) * antennas), (solution.reflect, solution.transmit)[side]
            real = np.abs(chosen) * resonator(np.angle(chosen), quality * offset)
            channel = (
                problem.direct[index, rows] + problem.ris_user[index, rows] @ np.diag(real) @ problem.bs_ris[index]
            )
            heard, own = channel @ solution.precoder[index], channel @ solution.precoder[index, :, rows]
            total = heard @ heard.conj().T + problem.noise[k] * np.eye(antennas)
            rates[k] += np.log2(np.linalg.det(total).real / np.linalg.det(total - own @ own.conj().T).real)
    return rates / problem.n_subcarriers


@given(st.integers(1, 4), st.integers(1, 3), st.integers(1, 2), st.sampled_from([0.0, 30.0]), st.integers(0, 99))
def test_rates_against_plain_loops(subcarriers, users, user_antennas, quality, seed):
    problem = wideband(subcarriers, 2, users=users, user_antennas=user_antennas, seed=seed)
    problem = replace(problem, response="resonant", response_options={"quality_factor": quality})
    solution = any_answer(problem, seed)
    expected = plain_rates(problem, solution, quality)
    assert bench.evaluate(problem, solution).user_rates == pytest.approx(expected)
    arrays = (np.array([each] * 2) for each in (solution.precoder, solution.reflect, solution.transmit))
    assert bench.stack([problem] * 2).user_rates(*arrays)[1] == pytest.approx(expected)


def test_the_budget_limits_the_mean_over_the_subcarriers():
    problem, precoder = wideband(), np.zeros((4, 4, 3))
    precoder[0, 0, 0] = np.sqrt(4 * problem.power)
    solution = replace(any_answer(problem), precoder=precoder)
    assert bench.used_power(problem, solution) == pytest.approx(problem.power)
    assert bench.evaluate(problem, solution).sum_rate > 0
    with pytest.raises(bench.InfeasibleError, match="mean power"):
        bench.evaluate(problem, replace(solution, precoder=1.001 * precoder))
    with pytest.raises(bench.InfeasibleError, match="group 0 of the antennas"):
        bench.evaluate(replace(problem, power_groups=2), replace(solution, precoder=0.71 * precoder))
    assert bench.evaluate(replace(problem, power_groups=2), replace(solution, precoder=0.7 * precoder)).sum_rate > 0


def test_a_narrowband_precoder_is_not_spread_over_the_subcarriers():
    solution = any_answer(problem := wideband())
    with pytest.raises(bench.InfeasibleError, match=r"\(4, 4, 3\)"):
        bench.evaluate(problem, replace(solution, precoder=0.1 * solution.precoder[0]))


def test_the_practical_response_has_the_published_amplitude():
    phases = np.linspace(-3, 3, 6)
    real = replace(wideband(), response="practical").real_coefficients(np.exp(1j * phases), np.zeros(6))[0]
    assert real[0] == pytest.approx(
        (0.8 * ((np.sin(phases - 0.43 * np.pi) + 1) / 2) ** 1.6 + 0.2) * np.exp(1j * phases)
    )


def test_the_set_coefficients_must_fit_the_hardware_and_the_real_ones_need_not():
    bench.response("lossy")(lambda reflect, transmit, frequencies: (reflect / 2, transmit / 2))
    solution, problem = any_answer(ideal := wideband()), replace(wideband(), response="lossy")
    halved = replace(ideal, bs_ris=ideal.bs_ris / 2)
    assert bench.evaluate(problem, solution).sum_rate == pytest.approx(bench.evaluate(halved, solution).sum_rate)
    with pytest.raises(bench.InfeasibleError):
        bench.evaluate(problem, replace(solution, reflect=solution.reflect / 2, transmit=solution.transmit / 2), "es")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"bs_ris": np.ones((6, 4))}, "Every link needs the first axis"),
        ({"power_groups": 3}, "divides the 4 antennas"),
        ({"frequencies": [3.4e9, 3.5e9, 3.6e9, 3.7e9]}, "relative offsets"),
        ({"frequencies": [0.0, 0.1]}, r"shape \(4,\)"),
        ({"response": "resonnant"}, "Did you mean 'resonant'"),
        ({"response": "resonant", "response_options": {"quality": 3}}, "quality_factor"),
    ],
)
def test_a_bad_problem_is_refused(fields, message):
    with pytest.raises(bench.BenchError, match=message):
        replace(wideband(), **fields)


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda r, t, f: r, "must return the pair"), (lambda r, t, f: (r * np.nan, t), "NaN or infinity")],
)
def test_a_bad_response_is_named(function, message):
    bench.response("bad")(function)
    with pytest.raises(bench.BenchError, match=message):
        bench.evaluate(replace(wideband(), response="bad"), any_answer(wideband()))


def test_an_objective_for_one_subcarrier_cannot_read_the_precoder():
    def efficiency(problem, solution, rates):
        return rates.sum() / bench.abs2(solution.precoder).sum()

    bench.objective("summed")(efficiency)
    bench.objective("aware", handles=["subcarriers"])(efficiency)
    solution = any_answer(wideband())
    with pytest.raises(bench.BenchError, match=r"solution\.precoder.*subcarriers"):
        bench.evaluate(replace(wideband(), objective="summed"), solution)
    assert bench.evaluate(replace(wideband(), objective="aware"), solution).value > 0


@needs_jax
def test_a_batch_with_a_response_passes_through_jax():
    import jax

    problem = replace(wideband(), response="resonant")
    solution, batch = any_answer(problem), bench.stack([problem]).to(jax.numpy.asarray)
    arrays = [each[None] for each in (solution.precoder, solution.reflect, solution.transmit)]
    found = jax.jit(lambda batch: batch.sum_rate(*arrays))(batch)
    assert float(found[0]) == pytest.approx(bench.evaluate(problem, solution).sum_rate, rel=1e-4)


def test_pytorch_differentiates_a_batch_with_a_response():
    torch = pytest.importorskip("torch")
    problem = replace(wideband(), response="resonant")
    solution, turn = any_answer(problem), torch.zeros(1, dtype=torch.float64, requires_grad=True)
    precoder, reflect, transmit = (
        torch.as_tensor(x[None]) for x in (solution.precoder, solution.reflect, solution.transmit)
    )
    bench.stack([problem]).to(torch.as_tensor).sum_rate(precoder, reflect * torch.exp(1j * turn), transmit).backward()
    rates = [
        bench.evaluate(problem, replace(solution, reflect=solution.reflect * np.exp(1j * step))).sum_rate
        for step in (1e-6, -1e-6)
    ]
    assert float(turn.grad) == pytest.approx((rates[0] - rates[1]) / 2e-6, rel=1e-5)


def test_under_time_splitting_a_response_gets_one_side_at_a_time():
    @bench.response("saturating")
    def saturating(reflect, transmit, frequencies):
        gain = 1 - 0.2 * (bench.abs2(reflect) + bench.abs2(transmit))
        return gain * reflect, gain * transmit

    links = {"eve_direct": wideband().direct[:, :1], "eve_ris_user": wideband().ris_user[:, :1], "eve_side": [0]}
    problem = replace(wideband(), response="saturating", extras=links)
    weaker = replace(problem, response=None, bs_ris=0.8 * problem.bs_ris)
    solution = any_answer(problem, 0, bench.get_surface("ts"))
    assert bench.evaluate(problem, solution).user_rates == pytest.approx(bench.evaluate(weaker, solution).user_rates)
    assert problem.reception("eve", solution).signals == pytest.approx(weaker.reception("eve", solution).signals)


def test_a_receivers_links_need_the_subcarriers_first():
    problem = wideband(elements=4)
    links = {"eve_direct": np.ones((1, 4, 4)), "eve_ris_user": np.ones((4, 1, 4)), "eve_side": [0]}
    with pytest.raises(bench.BenchError, match=r"must be \(L, E, M\)"):
        replace(problem, extras=links).reception("eve", any_answer(problem))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda r, t, f: (-3 * r, -3 * t), ["9 times the power"]),
        (lambda r, t, f: (0.5 * np.sign(r.real), 0 * t), ["no gradient in the phase"]),
        (lambda r, t, f: (0.5 * r, t), []),
    ],
)
def test_a_doubtful_response_is_remarked_on(function, words):
    bench.response("doubtful")(function)
    remarks = remarks_on_response(replace(wideband(), response="doubtful"))
    assert all(each in remark for each, remark in zip(words, remarks, strict=True))


def test_a_robust_design_weighs_its_error_with_the_real_coefficients():
    bench.response("faint")(lambda reflect, transmit, frequencies: (reflect / 10, transmit / 10))
    surface = bench.get_surface("es").random(6, np.random.default_rng(0))
    plain = replace(random_problem(power_db=30), fixed_surface=surface, ris_user_error_variance=0.1)
    stated = replace(plain, response="faint"), replace(plain, bs_ris=plain.bs_ris / 10)
    first, second = (bench.solve(each, "robust_star") for each in stated)
    rates = [bench.evaluate(stated[0], each).sum_rate for each in (first, second)]
    assert rates[0] == pytest.approx(rates[1], rel=2e-3)
