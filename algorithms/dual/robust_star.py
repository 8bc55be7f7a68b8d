"""Dual-STAR for imperfect channel state information (CSI)."""

from dataclasses import replace
from typing import Unpack

import numpy as np

import bench

from .._core.options import Count
from . import solver as dual


@bench.algorithm("robust_star", label="Dual-STAR, robust", surface="es", warm_up=True, takes=["cascades"])
def robust_star(
    problem: bench.Problem, rng: np.random.Generator, *, steps: Count = 150, **options: Unpack[dual.SearchOptions]
) -> bench.Solution:
    """Dual-STAR for imperfect CSI, with the estimation error counted as interference.

    It maximises the weighted sum rate in which each user also receives the mean power that leaks through its estimation
    error. It starts from Dual-STAR's solution for a noise that is raised by that power, and runs SciPy's L-BFGS on the
    precoder and the surface. With perfect CSI it is Dual-STAR.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        steps: The largest number of iterations of the second stage.

    Reference:
        The method is this project's own; docs/dual-star.md derives it.
    """
    from scipy.optimize import minimize

    # For an isotropic precoder and equal energy splitting, the error acts as white noise of this power.
    if problem.cascades is None:
        over_surface = problem.ris_user_error_variance * (np.linalg.norm(problem.bs_ris) ** 2 / problem.n_antennas / 2)
    else:
        over_surface = problem.cascade_error_variance * problem.n_elements / 2
    error_noise = problem.power * (problem.direct_error_variance + over_surface)
    start = dual.solve(replace(problem, noise=problem.noise + error_noise), rng, "es", **options)
    if not error_noise.any() or not start.precoder.any():
        return start
    rate = ExpectedRate(problem)
    beams = start.precoder * rate.radius / np.linalg.norm(start.precoder)
    point = np.concatenate([beams.ravel(), start.reflect, start.transmit]).view(float)
    found = minimize(rate.loss, point, jac=True, method="L-BFGS-B", options={"maxiter": steps})
    beams, surface, _, _ = rate.parts(found.x)
    return bench.Solution(beams * np.sqrt(problem.power), surface[0], surface[1], iterations=found.nit)


class ExpectedRate:
    """The sum rate Σ_k weight_k ln(1 + |h_k w_k|² / (interference + leak_k + 1)), for unit budget and noise.

    leak_k is the mean power that reaches user k through its estimation error. The error of `ris_user` acts on the
    signal that has passed `bs_ris` and the elements. Unlike noise, its power therefore depends on the precoder and the
    surface. The error of a cascade has independent entries, so its power depends on the surface alone.
    """

    def __init__(self, problem: bench.Problem) -> None:
        self.problem, self.gain = problem, problem.power / problem.noise
        self.sides = np.array([problem.side == 0, problem.side == 1], float)
        # With this norm, the precoder's variables change about as fast as the elements do.
        self.radius = np.sqrt(max(problem.n_elements, 1))

    def parts(self, point: bench.Real) -> tuple[bench.Complex, bench.Complex, float, bench.Real]:
        """The normalised precoder and surface of a point, and the norms by which they were divided."""
        beams, surface = np.split(point.view(complex), [self.problem.direct.size])
        size, sizes = float(np.linalg.norm(beams)), np.linalg.norm(surface.reshape(2, -1), axis=0)
        return beams.reshape(self.problem.n_antennas, -1) / size, surface.reshape(2, -1) / sizes, size, sizes

    def loss(self, point: bench.Real) -> tuple[float, bench.Real]:
        """The negative of the sum rate, and its gradient."""
        problem, gain, (beams, surface, size, sizes) = self.problem, self.gain, self.parts(point)
        channel, energy = problem.effective_channel(*surface), np.abs(surface) ** 2
        received = channel @ beams
        if problem.cascades is None:
            incident, variance = problem.bs_ris @ beams, problem.ris_user_error_variance
            incident_power = (np.abs(incident) ** 2).sum(axis=1)
        else:
            variance, incident_power = problem.cascade_error_variance, np.ones(problem.n_elements)
        powers, own = np.abs(received) ** 2, np.eye(problem.n_users)
        leak = problem.direct_error_variance + variance * (energy @ incident_power)[problem.side]
        rest = 1 + gain * ((powers * (1 - own)).sum(axis=1) + leak)
        total = rest + gain * powers.diagonal()

        grad_signal, grad_rest = (2 * problem.weights * gain * each for each in (1 / total, 1 / total - 1 / rest))
        grad_received = np.where(own, grad_signal[:, None], grad_rest[:, None]) * received
        grad_leak, grad_beams = self.sides @ (grad_rest * variance), channel.conj().T @ grad_received
        if problem.cascades is None:
            grad_beams += problem.bs_ris.conj().T @ ((grad_leak @ energy)[:, None] * incident)
            grad_surface = self.sides @ (grad_received @ incident.conj().T * problem.ris_user.conj())
        else:
            grad_surface = self.sides @ (problem.cascades.conj() @ (grad_received @ beams.conj().T)[:, :, None])[..., 0]
        grad_surface += grad_leak[:, None] * incident_power * surface
        grad_beams -= beams * np.vdot(beams, grad_beams).real
        grad_surface -= surface * (surface.conj() * grad_surface).real.sum(axis=0)
        gradient = np.concatenate([grad_beams.ravel() / size, (grad_surface / sizes).ravel()])
        return -float(problem.weights @ np.log(total / rest)), -gradient.view(float)
