"""A certified upper bound on the sum rate of any passive surface and any precoder. docs/optimality.md has the proof.

`search` looks for a certificate with the help of `relaxation` and `manifolds`, and `certificate` checks one.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from ..changes.released import syntax_fingerprint
from ..model.errors import BenchError
from ..model.features import features_of, refuse_conflicts
from ..model.hardware import Surface, get_surface
from ..model.problem import Problem
from .certificate import Certificate, Group, check
from .relaxation import Links
from .search import CertificateSearch

__all__ = ["BOUNDED", "Ceiling", "Certificate", "beats", "ceiling", "certified", "code_digest"]

BOUNDED = ("sum_rate", "max_min_rate", "min_power")
MAX_ITER = 200
ROUGH_SEARCHES, ROUGH_ITER = 5, 30  # The first searches for a bound on the power only locate that power.
LEEWAY = 2e-5  # The referee lets an answer pass its constraints by 10⁻⁶, which can add a few times that to a rate.


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A certified bound on what any algorithm can reach on one problem.

    Attributes:
        value: An upper bound on the weighted sum rate, in bpcu.
        bound: The bound on the problem's own objective, in its unit. For `min_power` it is a lower bound, and for an
            objective of your own it is NaN.
        certificate: The numbers from which `bound` can be checked, without the search that found them.
    """

    value: float
    bound: float
    certificate: Certificate


def ceiling(problem: Problem, *, max_iter: int = MAX_ITER, surface: Surface | str = "es") -> Ceiling:
    """Compute a certified upper bound on the sum rate, over all passive surfaces and all precoders.

    Args:
        problem: The problem. Under `max_min_rate` and `min_power`, that objective is bounded too.
        max_iter: The number of steps of the search for each distinct weight. Fewer steps only loosen the bound.
        surface: The hardware model, which decides how the elements are connected. Time splitting and active RIS are not
            covered.

    Returns:
        The bounds, and their certificate.

    Example:
        >>> problem = bench.Problem(direct=[[1.0]], ris_user=[[1.0]], bs_ris=[[1.0]], side=[0], power=0.75)
        >>> round(bench.ceiling(problem).value, 3)  # The optimum is log2(1 + 0.75·|1 + 1|²).
        2.0
    """
    if not isinstance(problem, Problem) or not isinstance(max_iter, int) or max_iter < 0:
        raise BenchError("bench.ceiling takes a bench.Problem, and a whole number from 0 as max_iter.")
    hardware = get_surface(surface) if isinstance(surface, str) else surface
    # Under an objective of the user's, the bound on the sum rate is still given.
    refuse_conflicts(features_of(problem, hardware) - {"own_objective"} | {"ceiling"}, "bench.ceiling", hardware)
    if not hardware.is_passive(problem.n_elements):
        raise BenchError(f"the surface '{hardware.name}' has no upper bound, since its elements can amplify.")
    size = hardware.group_size(problem.n_elements)
    plain, counted = replace(problem, objective="sum_rate"), _counted(problem)
    of_rate = certified(plain, _search(plain, max_iter, size)[0], size)
    if problem.objective not in BOUNDED[1:]:
        return of_rate if problem.objective == "sum_rate" else replace(of_rate, bound=math.nan)
    if problem.objective == "min_power":
        return replace(_lower_bound_on_power(problem, max_iter, size), value=of_rate.value)
    same = np.array_equal(counted.weights, problem.weights)
    certificate = of_rate.certificate if same else _search(counted, max_iter, size)[0]
    return replace(certified(problem, certificate, size), value=of_rate.value)


def certified(problem: Problem, certificate: Certificate, group_size: int = 1) -> Ceiling:
    """The bounds that a certificate proves. The other objectives are bounded through the sum rate of their users."""
    counted = _counted(problem)
    slope, constant, cap = check(counted, certificate, group_size)
    total = slope * problem.power + constant if problem.power <= cap else math.inf
    if problem.objective == "max_min_rate":  # Every rate is at least its weight times the smallest ratio.
        bound = total / problem.weights.sum() if problem.weights.any() else 0.0
    elif problem.objective == "min_power":  # The rates add up to at least the targets.
        assert problem.rate_targets is not None
        least = _least_power(float(problem.rate_targets.sum()), slope, constant, cap)
        bound = 10 * math.log10(least) if least > 0 else -math.inf
    else:
        bound = total
    return Ceiling(
        float(total) if np.array_equal(counted.weights, problem.weights) else math.inf, float(bound), certificate
    )


def _least_power(wanted: float, slope: float, constant: float, cap: float) -> float:
    """The least power for a sum rate of `wanted`, if none is above slope·P + constant at any power P up to `cap`."""
    if wanted > constant:
        return min((wanted - constant) / slope if slope else math.inf, cap)
    if slope or not wanted:
        return 0.0
    # The constant bounds log2 det(I + A) at the power `cap`. At t times that power, with t ≤ 1, det(I + tA) − 1 is at
    # most t·(det(I + A) − 1), since it is convex in t and 0 at t = 0. For one single-antenna user the two are equal.
    return cap * math.exp(_log_snr(wanted) - _log_snr(constant))


def _log_snr(rate: float) -> float:
    """ln(2^rate − 1), without overflow."""
    nats = rate * math.log(2)
    return nats + math.log(-math.expm1(-nats))


def beats(value: float, bound: float, objective: str) -> bool:
    """Whether a value that the referee has computed contradicts a bound."""
    if objective == "min_power":  # A target of r bpcu that is short by 10⁻⁶ of itself saves about 3r·10⁻⁶ dB.
        return value < bound - 1e-3
    return value > bound * (1 + LEEWAY) + 1e-12


@cache
def code_digest() -> str:
    """A digest of this package's code, under which its bounds are stored."""
    return syntax_fingerprint(Path(__file__).parent.glob("*.py"))


def _counted(problem: Problem) -> Problem:
    """The sum-rate problem, with the weights 0 and 1, whose bound gives that of the problem's objective."""
    if problem.objective not in BOUNDED[1:]:
        return problem
    needs = problem.weights if problem.rate_targets is None else problem.rate_targets
    return replace(problem, objective="sum_rate", weights=(needs > 0).astype(float))


def _search(problem: Problem, max_iter: int, size: int) -> tuple[Certificate, float]:
    """A certificate, and the derivative of its last group's bound with respect to ln P, in nats."""
    groups, signal, antennas = [], 0.0, problem.user_antennas
    root, side = np.sqrt(problem.noise).repeat(antennas)[:, None], problem.side.repeat(antennas)
    for level in np.unique(problem.weights[problem.weights > 0])[::-1]:
        users = problem.weights >= level
        rows, alone = users.repeat(antennas), replace(problem, weights=users.astype(float))
        links = Links((problem.direct / root)[rows], (problem.ris_user / root)[rows], problem.bs_ris, side[rows])
        search = CertificateSearch(links, problem.power, max_iter, size, cases=antennas == 1)
        candidates: list[Group] = list(search.groups())
        values = (
            [certified(alone, Certificate([each]), size).value for each in candidates] if len(candidates) > 1 else [0]
        )
        groups.append(candidates[int(np.argmin(values))])
        signal = search.signal
    return Certificate(groups), signal


def _lower_bound_on_power(problem: Problem, max_iter: int, size: int) -> Ceiling:
    """The best lower bound on the power, over certificates for several powers.

    A certificate is tight near the power for which it was sought, so Newton's method moves that power towards the
    bound.
    """
    assert problem.rate_targets is not None
    counted, wanted, found = _counted(problem), float(problem.rate_targets.sum()), []
    for steps in [min(max_iter, ROUGH_ITER)] * ROUGH_SEARCHES + [max_iter] * 2:
        certificate, signal = _search(counted, steps, size)
        found.append(certified(problem, certificate, size))
        total = certified(counted, certificate, size).value
        if not (signal > 0 and 0 < total < math.inf):
            break
        # Where the rate is nearly linear in the power, its logarithm is the better guide.
        change = (0.98 * wanted - total) * math.log(2) / signal if signal > 1 else math.log(0.98 * wanted / total)
        if np.count_nonzero(counted.weights) * problem.user_antennas == 1:  # Then the SNR is proportional to the power.
            change = _log_snr(wanted) - _log_snr(total)
        counted = counted.with_power(min(max(counted.power * math.exp(min(max(change, -40), 40)), 1e-40), 1e40))
    return max(found, key=lambda each: each.bound)
