"""The uplink pilots of one coherence block, as a method without channel knowledge sees them."""

import copy
import hashlib
import math
import time
from dataclasses import dataclass, field
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

import numpy as np

from . import rates
from .arrays import Complex, Index, Real, abs2, detached, is_finite
from .errors import InfeasibleError
from .hardware import Surface
from .problem import Problem
from .referee import TOLERANCE

MOST_ENTRIES = 2**22  # of the arrays for the patterns that are simulated together
SINGULAR = 1e-10  # Patterns whose Gram matrix has a smaller relative pivot have left a direction unmeasured.


def unrelated(rng: np.random.Generator, purpose: bytes) -> np.random.Generator:
    """A new generator, seeded with a hash of this one's output, so that its seed does not reveal the channel's."""
    digest = hashlib.sha256(purpose + copy.deepcopy(rng).bytes(32)).digest()
    return np.random.default_rng(int.from_bytes(digest))


@dataclass
class Uplink:
    """The simulation behind a `Sounding`: the true channel, the noise, and what has been used so far."""

    problem: Problem
    rng: np.random.Generator
    energy: Real  # (K,), that each user has sent
    slots_used: int = 0
    breach: str = ""  # the message about the first limit that was broken
    wall_s: float = 0.0  # This and the next are the time of the simulation, which is not the method's.
    cpu_s: float = 0.0
    # For each call: the patterns of both sides, (2, F, N), and the energy that each user has sent under each, (F, K).
    sent: list[tuple[Complex, Real]] = field(default_factory=list)

    def noise_energy(self, hardware: Surface, noise: float) -> float:
        """The energy of the noise in a least-squares estimate of the cascades, or 0 if not all of them were measured.

        Only the cascades that the hardware can use count. The users' pilots are taken to be orthogonal.
        """
        problem, total = self.problem, 0.0
        usable = hardware.usable(problem.n_elements)
        if self.slots_used < problem.n_users + usable[problem.side].sum():
            return 0.0
        patterns, energies = np.hstack([each for each, _ in self.sent]), np.vstack([each for _, each in self.sent])
        for side in np.unique(problem.side):
            matrix = np.hstack([np.ones((len(energies), 1)), patterns[side][:, usable[side]]])
            gram = (matrix.conj().T * energies[:, problem.side == side].mean(axis=1)) @ matrix
            try:
                root = np.linalg.cholesky(gram)
            except np.linalg.LinAlgError:
                return 0.0
            if abs2(root.diagonal()).min() < SINGULAR * gram.diagonal().real.max():
                return 0.0
            total += abs2(np.linalg.inv(root)[:, 1:]).sum() * np.count_nonzero(problem.side == side)
        return total * noise * problem.n_antennas


# The simulation is kept apart, so that no attribute of a Sounding leads to the channel.
UPLINKS: "WeakKeyDictionary[Sounding, Uplink]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Sounding:
    """What a method gets in place of the channel. It can send uplink pilots, and see what the base station receives.

    The harness makes one for each solve, and `bench.sounding` makes one for a problem of your own. Over all calls a
    method has `slots` slots, and each user has the energy `slots * pilot_power`.

    Attributes:
        n_users: The number of users, K.
        n_antennas: The number of the base station's antennas, M.
        n_elements: The number of the surface's elements, N.
        side: (K,), 0 for a user on the reflecting side, and 1 on the transmitting side.
        power: The linear power budget of the downlink.
        noise: (K,), the users' linear noise powers.
        weights: (K,), the weights of the sum rate.
        hardware: The hardware model that the patterns and the design must fit.
        slots: The most slots that the method may use.
        pilot_power: Each user's linear pilot power.
        pilot_noise: The linear noise power at each antenna of the base station.
        coherence: The slots of a coherence block, or None if the pilots cost nothing.
        objective: The name of the objective.
        rate_targets: (K,), the least rate of each user after the overhead, in bpcu, or None.
        objective_options: The keyword arguments of the objective.
    """

    n_users: int
    n_antennas: int
    n_elements: int
    side: Index
    power: float
    noise: Real
    weights: Real
    hardware: Surface
    slots: int
    pilot_power: float
    pilot_noise: float
    coherence: int | None = None
    objective: str = "sum_rate"
    rate_targets: Real | None = None
    objective_options: dict[str, Any] = field(default_factory=dict)

    @property
    def slots_used(self) -> int:
        """The number of slots that have been used so far."""
        return UPLINKS[self].slots_used

    def sound(self, reflect: Complex, transmit: Complex | None, pilots: Complex) -> Complex:
        """Send pilots in T slots. It may be called again, so a method can adapt to what it has received.

        In slot t the base station receives Σ_k pilots[t, k]·H_t[k] + noise, where H_t is the effective channel under
        that slot's coefficients. There are no conjugates.

        Args:
            reflect: (T, N), the reflection coefficients of each slot. Each element must fit the hardware, or be off.
            transmit: (T, N), the transmission coefficients, or None for 0. Under time splitting, a slot has one side.
            pilots: (T, K), the symbol of each user in each slot. Its squared modulus is the power that is sent.

        Returns:
            (T, M), the signal at each antenna.

        Raises:
            InfeasibleError: If the slots, a user's energy or the hardware's constraints are exceeded.
        """
        began = time.perf_counter(), time.process_time()
        symbols = self._array("pilots", pilots, self.n_users)
        received = self._received(*self._patterns(reflect, transmit, len(symbols)), symbols[:, None])
        return self._timed(received[:, 0], began)

    def measure(self, reflect: Complex, transmit: Complex | None = None) -> Complex:
        """Measure the effective channel under each of F patterns, with K slots of orthogonal pilots for each.

        Under time splitting, the users of each side send in their own part of those slots, while only that side is on.

        Args:
            reflect: (F, N), the reflection coefficients of each pattern.
            transmit: (F, N), the transmission coefficients, or None for 0.

        Returns:
            (F, K, M), the effective channels, with noise of the variance `pilot_noise / (K * pilot_power)`.

        Example:
            >>> problem = bench.Problem(direct=[[1.0]], ris_user=[[2.0]], bs_ris=[[1.0]], side=[0], power=1e12)
            >>> bench.sounding(problem).measure([[1], [-1]]).real.round(3).ravel()
            array([ 3., -1.])
        """
        began, users = (time.perf_counter(), time.process_time()), self.n_users
        reflect, transmit = self._patterns(reflect, transmit)
        if self.hardware.time_split:
            turns = [(self.side == 0, reflect, 0 * transmit), (self.side == 1, 0 * reflect, transmit)]
        else:
            turns = [(np.ones(users, bool), reflect, transmit)]
        measured = np.zeros((len(reflect), users, self.n_antennas), complex)
        for sending, *patterns in (turn for turn in turns if turn[0].any()):
            energy, length = users * self.pilot_power, int(sending.sum())
            symbols = np.zeros((length, users), complex)
            symbols[:, sending] = math.sqrt(energy) * np.fft.fft(np.eye(length), norm="ortho")
            frames = np.broadcast_to(symbols, (len(reflect), length, users))
            measured += symbols.conj().T @ self._received(patterns[0], patterns[1], frames) / energy
        return self._timed(measured, began)

    def _timed(self, result: Complex, began: tuple[float, float]) -> Complex:
        UPLINKS[self].wall_s += time.perf_counter() - began[0]
        UPLINKS[self].cpu_s += time.process_time() - began[1]
        return result

    def _refuse(self, message: str) -> NoReturn:
        """The breach is noted, so that the solve fails even if the method catches the error."""
        UPLINKS[self].breach = UPLINKS[self].breach or message
        raise InfeasibleError(message)

    def _array(self, name: str, value: Any, columns: int, rows: int | None = None) -> Complex:
        wanted = f"({'T' if rows is None else rows}, {columns}), with a row for each slot or pattern"
        try:
            array: Complex = np.asarray(detached(value)).astype(complex, casting="same_kind")
        except (TypeError, ValueError):
            self._refuse(f"the sounding's {name} must be an array of numbers of the shape {wanted}.")
        if array.ndim != 2 or array.shape[1] != columns or rows not in (None, len(array)):
            self._refuse(f"the sounding's {name} has the shape {array.shape}, but must have {wanted}.")
        if not is_finite(array):
            self._refuse(f"the sounding's {name} holds NaN or infinity.")
        return array

    def _patterns(self, reflect: Any, transmit: Any, rows: int | None = None) -> tuple[Complex, Complex]:
        first = self._array("reflect", reflect, self.n_elements, rows)
        return first, 0 * first if transmit is None else self._array("transmit", transmit, self.n_elements, len(first))

    def _check_hardware(self, reflect: Complex, transmit: Complex) -> None:
        hardware, first_slot = self.hardware, self.slots_used
        for index, given in enumerate(np.stack([reflect, transmit], axis=1)):
            nearest, is_on = np.array(hardware.project(*given.copy())), np.abs(given) > TOLERANCE
            if hardware.time_split:
                if is_on.any(axis=1).all():
                    self._refuse(f"pattern {index} after slot {first_slot} has both sides on, but they take turns.")
                nearest = np.where(is_on.any(axis=1, keepdims=True), nearest, 0)
            distance = np.where(is_on.any(axis=0), np.linalg.norm(given - nearest, axis=0), 0.0)
            if not (distance <= TOLERANCE).all():
                self._refuse(
                    f"in pattern {index} after slot {first_slot}, element {distance.argmax()} is {distance.max():.2g} "
                    f"away from what the surface '{hardware.name}' allows: {hardware.rule}, or off."
                )

    def _received(self, reflect: Complex, transmit: Complex, symbols: Complex) -> Complex:
        """The signals, (F, L, M), when each of F patterns is held for L slots with these symbols, (F, L, K)."""
        uplink, (frames, length, _) = UPLINKS[self], symbols.shape
        if (slots := uplink.slots_used + frames * length) > self.slots:
            self._refuse(f"the method asks for {slots} pilot slots, but has {self.slots}. Keep to link.slots.")
        energy, allowed = uplink.energy + abs2(symbols).sum(axis=(0, 1)), self.slots * self.pilot_power
        if energy.max() > allowed * (1 + TOLERANCE):
            self._refuse(
                f"the pilots of user {energy.argmax()} have the energy {energy.max():.6g}, but it has {allowed:.6g}, "
                "which is link.slots times link.pilot_power."
            )
        self._check_hardware(reflect, transmit)
        uplink.slots_used, uplink.energy = slots, energy
        uplink.sent.append((np.array([reflect, transmit]), abs2(symbols).sum(axis=1)))
        # The noise is drawn slot by slot, so every method has the same noise in the same slot.
        received = uplink.rng.standard_normal((frames, length, 2 * self.n_antennas)).view(complex)
        received *= math.sqrt(self.pilot_noise / 2)
        together = max(MOST_ENTRIES // max(self.n_users * self.n_elements, 1), 1)
        for part in (slice(start, start + together) for start in range(0, frames, together)):
            received[part] += rates.received_pilots(uplink.problem, reflect[part], transmit[part], symbols[part])
        return received
