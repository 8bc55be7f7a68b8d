"""A local optimisation of the wideband sum rate, which also finds the multipliers of the groups' budgets."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from typing_extensions import override

from bench import Complex, Problem, Real, Solution, abs2

from ..._core.channel import NormalisedChannel, subcarriers
from .lbfgs import ascend, new_memory
from .mimo import FILTER_RADIUS
from .objective import DualObjective
from .optimiser import AMPLITUDE_NORM, SEARCH_ROUNDS, SELECTION_SNR, STAGE_ITER, Optimiser
from .scheduling import reschedule
from .uplink import new_uplink
from .wideband import MULTIPLIER_ITER, Multipliers, Wideband, scaled_precoders

FINE_TOL = 1e-4  # The factor on `tol` for the last powers, since the groups' loads are as exact as its root.
OVERLOAD = 1e-3  # It has not converged if scaling to the budgets costs more than this fraction of the rate.


class WidebandOptimiser(Optimiser):
    """An optimiser on the subcarriers of `links`. With several groups, `rate` allows for scaling to the budgets."""

    def __init__(
        self,
        links: NormalisedChannel,
        surface: tuple[Complex, Complex],
        parametrisation: int,
        min_share: float,
        user_antennas: int,
        multipliers: Real,
    ) -> None:
        count, rows, antennas = links.direct.shape
        filter_size = user_antennas if user_antennas > 1 else 0
        super().__init__(
            subcarriers(links, 0), surface, parametrisation, min_share, count * rows * (1 + 2 * filter_size)
        )
        self.links, self.moves_surface, self.groups = links, True, len(multipliers)
        self.scales = (multipliers**-0.5).repeat(antennas // self.groups)  # 1/√λ of each antenna
        self.frees_multipliers(False)
        self.size = math.sqrt(max(len(surface[0]), 1) / count)  # The variables of all subcarriers have the usual norm.
        self.amplitudes[:] = 0
        self.amplitudes = self.further[: count * rows].reshape(count, rows)
        self.amplitudes[:, links.weights > 0] = AMPLITUDE_NORM * self.size / math.sqrt(rows)
        self.filters = self.further[count * rows :].reshape(count, rows, 2, filter_size)
        self.filters[:, :, 0] = 1
        self.effective, self.errors = np.empty_like(links.direct), np.empty((count, rows))
        self._scratch = np.empty((count, rows)), new_uplink(rows, antennas), np.empty((2, *self.free.shape))
        self._scratch[1].amplitude[:] = 1.0
        if filter_size:  # Each user's filters start as its channel's left singular vectors.
            self.refresh()
            channels = self.effective.reshape(count, -1, user_antennas, antennas)
            vectors = np.linalg.eigh(channels @ channels.conj().mT)[1][..., ::-1].conj().mT.reshape(count, rows, -1)
            self.filters[:] = FILTER_RADIUS * self.size * np.stack([vectors.real, vectors.imag], axis=2)

    def frees_multipliers(self, is_free: bool) -> None:
        """Choose whether each evaluation minimises over the multipliers, or keeps the present ones."""
        roots = np.sqrt(self.multipliers) if is_free else np.empty(0)
        size = len(roots) + 1
        self._multipliers = Multipliers(roots, np.ones(size), new_memory(size), np.empty(MULTIPLIER_ITER + 1))

    @property
    def multipliers(self) -> Real:
        """Each group's multiplier λ, (G,)."""
        return self.scales[:: len(self.scales) // self.groups] ** -2.0

    @override
    def model(self, objective: DualObjective) -> Wideband:
        amplitudes, outer, grad_surface = self._scratch
        of_point = self.effective, amplitudes, self.errors, self.filters, FILTER_RADIUS * self.size
        choices = self.moves_surface, self._multipliers
        return Wideband(objective, self.links, self.scales, *of_point, outer, grad_surface, *choices)

    def refresh(self) -> None:
        """Evaluate the objective at the point, by a run of L-BFGS with no iterations."""
        value = np.empty(1)
        ascend(self.model(self.objective), self.memory, self.point, value, 0.0)
        self.rate = float(value[0])

    @override
    def surface_gradient(self) -> Real:
        return self._scratch[2][0].copy()

    @property
    @override
    def user_rates(self) -> Real:
        return -self.objective.uplink.share * np.log2(self.errors).mean(axis=0)

    def select_users(self, max_iter: int, tol: float) -> None:
        """As for a narrow band, with more users than antennas at high power: schedule them at a lower power."""
        served, slots, antennas = self.amplitudes.any(axis=0), self.links.slot, self.effective.shape[2]
        if not max_iter or served.sum() <= antennas:
            return
        self.refresh()
        equal, snr = self.amplitudes.max(), float(np.median(abs2(self.effective[:, served]).sum(axis=2)))
        if snr > SELECTION_SNR:
            self.step(max_iter, tol, power=SELECTION_SNR / snr)
            for users in (np.flatnonzero(served & (slots == slot)) for slot in (0, 1)):
                ranks = np.argsort(np.argsort(-np.abs(self.amplitudes[:, users]), axis=1), axis=1)
                self.amplitudes[:, users] = np.where(ranks < antennas, equal, 0.0)

    def step(self, max_iter: int, tol: float, **changes: Any) -> "WidebandOptimiser":
        """Run one stage of L-BFGS with the present multipliers."""
        super().ascend(max_iter, tol, **changes)
        return self

    def ascend(self, max_iter: int, tol: float, **changes: Any) -> "WidebandOptimiser":
        """Run one stage of L-BFGS in which the multipliers follow the point, and then settle the powers."""
        if self.groups == 1:
            return self.step(max_iter, tol, **changes)
        self.frees_multipliers(True)
        converged = self.step(max_iter, tol, **changes).converged
        if not changes:
            self.moves_surface = False
            self.step(min(max_iter, 5 * STAGE_ITER), FINE_TOL * tol)
        self.moves_surface = True
        self.frees_multipliers(False)
        self.refresh()
        # Scaling the power down by a factor costs each stream at most its logarithm, times 1 − E_kk.
        slope = float((1 - self.errors).mean(axis=0) @ (self.links.weights * self.objective.uplink.share))
        loss = slope * math.log(max(self._loads(self._unscaled_precoders()).max(), 1.0))
        self.rate, self.converged = self.rate - loss, converged and loss <= OVERLOAD * self.rate
        return self

    def exchange_streams(self, keeps_powers: bool = False) -> bool:
        """Give each subcarrier a better choice of streams, if one is found. Returns whether any has changed."""
        self.refresh()
        found = np.empty_like(self.errors)
        has_changed = reschedule(self.model(self.objective), found, keeps_powers) and found.any()
        if has_changed:
            self.amplitudes[:] = found * (np.linalg.norm(self.amplitudes) / np.linalg.norm(found))
        self.refresh()
        return bool(has_changed)

    def rescheduled(self, max_iter: int, tol: float) -> "WidebandOptimiser":
        """Alternate exchanges of streams with optimisations, as long as the rate rises."""
        keeps_powers = False
        for _ in range(SEARCH_ROUNDS):
            point, scales, ends = self.point.copy(), self.scales.copy(), (self.rate, self.converged, self.history)
            has_changed = self.exchange_streams(keeps_powers)
            if has_changed and self.ascend(max_iter, tol).rate > ends[0]:
                self.history = np.maximum(self.history, ends[2][-1])
                continue
            self.point[:], self.scales[:] = point, scales
            self.refresh()
            self.rate, self.converged, self.history = ends
            if keeps_powers or not has_changed:
                break
            keeps_powers = True  # The price of the power has misled it, as it can on few or on equal subcarriers.
        return self

    def _unscaled_precoders(self) -> Complex:
        precoders = np.empty(self.effective.mT.shape, complex)
        scaled_precoders(self.model(self.objective), precoders)
        precoders *= self.scales[:, None]
        return precoders

    def _loads(self, precoders: Complex) -> Real:
        """Each group's power, as a share of its budget."""
        return abs2(precoders).sum(axis=2).mean(axis=0).reshape(self.groups, -1).sum(axis=1) * self.groups

    def precoder(self) -> Complex:
        """The downlink precoders, (L, M, K), scaled so that the fullest group has its part of a budget of 1."""
        precoders = self._unscaled_precoders()
        return precoders / math.sqrt(self._loads(precoders).max() or 1.0)

    @override
    def answer(self, problem: Problem, began: float) -> Solution:
        solution = super().answer(problem, began)
        solution.precoder = solution.precoder.reshape(*problem.direct.shape[:-2], *solution.precoder.shape[1:])
        # With several groups, the downlink reaches the objective only where that is stationary.
        return replace(solution, history=None, history_s=None) if problem.power_groups > 1 else solution
