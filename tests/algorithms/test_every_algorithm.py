"""What must hold for every shipped algorithm that knows the channel."""

import tracemalloc

import numpy as np
import pytest

import bench
from bench.registry.edge_cases import edge_cases, random_problem

NAMES = [each.name for each in bench.list_algorithms() if each.solves("sum_rate") and each.knows == "channel"]
NAMES.remove("auto_star")  # It compiles for each size, so auto/test_auto_star.py has its cases.
NAMES.remove("strongest_tap")  # It serves one user.
CASES, AMPLIFIED = edge_cases(), edge_cases(amplified=True)
ROUNDING = {"weighted_mmse": 1e-9}  # It evaluates its iterates in another way than its steps do.


def solve(problem, name):
    is_slow = name.startswith(("cvx", "manifold", "fp", "weighted", "element_star_plain"))
    return bench.solve(problem, name, **({"max_iter": 15} if is_slow else {}))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("case", CASES)
def test_edge_case(name, case):
    problem = (AMPLIFIED if "active" in name else CASES)[case]
    solution = solve(problem, name)
    rate = bench.evaluate(problem, solution).sum_rate
    if name != "dual_star_active":  # It has no trace under a fixed share.
        assert rate == pytest.approx(solution.history[-1], rel=1e-7, abs=1e-12)
        assert (np.diff(solution.history) >= -ROUNDING.get(name, 0) * rate).all()
    nobody = case == "every channel zero" or (case, name) == ("no direct link", "no_ris")
    assert (rate == 0) == (nobody or (case == "transmitting users only" and "conventional" in name))


@pytest.mark.parametrize("name", NAMES)
def test_units_do_not_matter(name):
    cases = AMPLIFIED if "active" in name else CASES
    plain, physical = (
        bench.evaluate(cases[case], solve(cases[case], name)).user_rates for case in ("ordinary", "physical units")
    )
    assert physical == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in NAMES if "conventional" in name])
def test_a_conventional_ris_serves_only_its_own_side(name):
    problem = random_problem(4)
    assert solve(problem, name).precoder.any(axis=0).tolist() == [True, False, True, False]


@pytest.mark.parametrize("name", ["element_star", "dual_star"])
def test_no_array_is_quadratic_in_n(name):
    """Kernels cannot allocate, so NumPy's allocations are all there are."""
    problem = random_problem(elements=3000)
    solve(random_problem(), name)
    tracemalloc.start()
    bench.solve(problem, name, max_iter=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 3000 < peak < 3000**2


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("element_stra", {}, "Did you mean 'element_star'"),
        ("element_star", {"maxiter": 3}, "Did you mean 'max_iter'"),
        ("element_star", {"max_iter": -1}, "greater than or equal to 1"),
        ("element_star", {"max_iter": True}, "not a boolean"),
        ("dual_star", {"tol": float("nan")}, "finite"),
        ("dual_star_discrete", {"bits": 9}, "less than or equal to 8"),
        ("cvx_sdr", {"solver": "mosek"}, "'scs', 'clarabel'"),
    ],
)
def test_bad_call_is_refused(name, options, message):
    with pytest.raises(bench.BenchError, match=message):
        bench.solve(random_problem(), name, **options)
