"""The strongest-tap method for one user of a wideband channel."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import bench

ALTERNATIONS = 30  # between the phases and the two beams; one is exact for a single antenna at each end
TAKES = ("user_antennas", "subcarriers", "power_groups")


def _require_one_user(problem: bench.Problem, _: Mapping[str, Any]) -> str:
    if problem.n_users > 1:
        raise bench.BenchError(
            f"'strongest_tap' serves one user, but there are {problem.n_users}. Set n_users=1, or choose weighted_mmse."
        )
    return ""


@bench.algorithm(
    "strongest_tap", label="Strongest tap", surface="es", warm_up=True, takes=TAKES, advise=_require_one_user
)
def strongest_tap(problem: bench.Problem, rng: np.random.Generator) -> bench.Solution:
    """Aligns the elements' paths with the direct one in the strongest tap of the impulse response of a single user.

    The taps are the inverse DFT of the channel over the subcarriers, which must be equally spaced. The strongest is the
    one whose paths have the largest sum of moduli. All energy goes to the user's side. With several antennas, the
    phases alternate with the tap's strongest pair of beams. The precoder is the best one for that surface, which is
    water-filling under one budget.

    Reference:
        B. Zheng and R. Zhang, IEEE Wireless Communications Letters, 2020.
    """
    _require_one_user(problem, {})
    direct, cascades = problem.direct[None], problem.as_cascades()[None]
    if problem.frequencies is not None:
        order = np.argsort(problem.frequencies, kind="stable")
        direct, cascades = (np.fft.ifft(each[0, order], axis=0) for each in (direct, cascades))
    tap = np.argmax(np.linalg.norm(direct, axis=(1, 2)) + np.linalg.norm(cascades, axis=(1, 3)).sum(axis=1))
    direct, cascades, phases = direct[tap], cascades[tap], np.ones(problem.n_elements, complex)
    for _ in range(ALTERNATIONS):
        left, _, right = np.linalg.svd(direct + phases @ cascades)
        combiner, beam = left[:, 0].conj(), right[0].conj()
        phases = np.exp(1j * (np.angle(combiner @ direct @ beam) - np.angle(combiner @ (cascades @ beam))))
    surface = np.outer(np.eye(2)[problem.side[0]], phases)
    return bench.solve(replace(problem, fixed_surface=surface), "dual_star", rng)  # type: ignore[arg-type]
