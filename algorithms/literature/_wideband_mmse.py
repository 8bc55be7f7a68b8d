"""The two steps of the weighted MMSE method for subcarriers and for a budget for each group of antennas.

Both minimise the sum over the subcarriers of ‖diag(scale) H W − diag(target)‖², as `_alternating` defines it. The power
budget and every stream's noise power are 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from bench import Complex, Index, Real, abs2

from .._core import jit
from ..paper.fp.elements import split_energy, with_phase_of
from ._alternating import Auxiliaries, Variables

LEAST_MULTIPLIER = 1e-8  # that of a group which cannot use its budget


@dataclass
class WidebandSteps:
    """The links of the streams, each with a first axis for the subcarriers, and the steps on them."""

    direct: Complex
    ris_user: Complex
    bs_ris: Complex
    side: Index
    multipliers: Real  # of the groups' budgets, with a mean of 1; each precoder step updates them in place
    passes: int

    def variables(self, surface: Complex, precoder: Complex) -> Variables:
        """The variables with this surface, (2, N), and this precoder."""
        effective = self.direct + (self.ris_user * surface[self.side]) @ self.bs_ris
        return Variables(surface, effective, np.ones(len(self.side)), precoder)

    def within_budgets(self, precoder: Complex) -> Complex:
        """The precoder, scaled so that the fullest group uses its budget."""
        return precoder / math.sqrt(len(self.multipliers) * self._powers(precoder).max() or 1.0)

    def _powers(self, precoder: Complex) -> Real:
        return abs2(precoder).sum(axis=2).mean(axis=0).reshape(len(self.multipliers), -1).sum(axis=1)

    def precoder_step(self, state: Variables, fixed: Auxiliaries) -> Variables:
        """The best precoder, together with a common factor on all receivers.

        That factor fixes the mean of the budgets' Lagrange multipliers. Their ratios maximise the dual function.
        """
        from scipy.optimize import minimize

        scaled, groups = fixed.scale[..., None] * state.effective, len(self.multipliers)
        mean, identity = max(abs2(fixed.scale).sum(axis=1).mean(), 1e-280), np.eye(len(self.side))

        def best_for(multipliers: Real) -> tuple[Complex, float]:
            """The precoder for these multipliers, and the dual function."""
            beams = scaled.conj().mT / (mean * multipliers.repeat(scaled.shape[2] // groups))[:, None]
            errors = np.linalg.solve(identity + scaled @ beams, identity * fixed.target[:, None])
            return beams @ errors, float((errors.diagonal(0, 1, 2).real * fixed.target).sum(axis=1).mean())

        def cost(multipliers: Real, reference: float, unit: float) -> tuple[float, Real]:
            precoder, dual = best_for(multipliers)
            return (reference - dual) / unit, -mean * self._powers(precoder) / unit

        if groups > 1 and fixed.scale.any():
            precoder, dual = best_for(self.multipliers)
            scale = dual, mean * self._powers(precoder).mean()  # The cost then has a slope of about 1 at any power.
            total = {"type": "eq", "fun": lambda x: x.sum() - groups, "jac": np.ones_like}
            limits = {"bounds": [(LEAST_MULTIPLIER, groups)] * groups, "constraints": total, "tol": 1e-12}
            self.multipliers[:] = minimize(cost, self.multipliers, scale, jac=True, method="SLSQP", **limits).x
        return state._replace(precoder=self.within_budgets(best_for(self.multipliers)[0]))

    def surface_step(self, state: Variables, fixed: Auxiliaries) -> Variables:
        """Give each element in turn its best coefficients for all subcarriers together."""
        scale, surface = fixed.scale[..., None], state.surface.copy()
        residual = fixed.target[..., None] * np.eye(len(self.side)) - scale * (state.effective @ state.precoder)
        paths = np.ascontiguousarray((scale * self.ris_user).transpose(2, 0, 1))
        beams = np.ascontiguousarray((self.bs_ris @ state.precoder).transpose(1, 0, 2))
        curvatures = np.einsum("nlk,nl->nk", abs2(paths), abs2(beams).sum(axis=2)) @ np.eye(2)[self.side]
        for _ in range(self.passes):
            _sweep_elements(surface, residual, paths, beams, curvatures, self.side)
        return self.variables(surface, state.precoder)


@jit.entry
def _sweep_elements(
    surface: Complex, residual: Complex, paths: Complex, beams: Complex, curvatures: Real, side: Index
) -> None:
    """One pass. A coefficient c of element n adds −c · paths[n, l, k] · beams[n, l, i] to residual[l, k, i]."""
    count, streams, _ = residual.shape
    for n in range(len(paths)):
        a_r, a_t = jit.scaled(surface[0, n], curvatures[n, 0]), jit.scaled(surface[1, n], curvatures[n, 1])
        for index in range(count):
            for k in range(streams):
                overlap = 0j
                for i in range(streams):
                    overlap += beams[n, index, i].conjugate() * residual[index, k, i]
                overlap *= paths[n, index, k].conjugate()
                a_r, a_t = (a_r, a_t + overlap) if side[k] else (a_r + overlap, a_t)
        x, y = split_energy(
            abs(a_r), abs(a_t), curvatures[n, 0], curvatures[n, 1], abs(surface[0, n]), abs(surface[1, n])
        )
        reflect, transmit = with_phase_of(a_r, abs(a_r), x), with_phase_of(a_t, abs(a_t), y)
        for index in range(count):
            for k in range(streams):
                change = paths[n, index, k] * (transmit - surface[1, n] if side[k] else reflect - surface[0, n])
                for i in range(streams):
                    residual[index, k, i] -= change * beams[n, index, i]
        surface[0, n], surface[1, n] = reflect, transmit
