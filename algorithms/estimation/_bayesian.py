"""The training and the use of the estimators that learn a prior: LMMSE for each user, and a mixture for each side.

The training fits an estimator to each of several sets of patterns. Whatever is tuned is chosen on training channels
that the fit has not seen: the prior by its error, and the patterns by the rate.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

import bench

from ._least_squares import CONSTANT_ON_GROUPS, TAKING_TURNS, from_groups, least_squares
from ._patterns import (
    NO_FRAME,
    dft,
    frame_count,
    grouped,
    neighbours,
    noise_variance,
    patterns,
    sides_take_turns,
    with_direct,
)
from ._priors import MEMBERS_PER_FACTOR, MOST_COEFFICIENTS, RANKS, Mixtures, Moments, UserEstimator
from ._selection import Estimator, Outcome, choose
from ._training_set import TrainingSet, User, training_set

NEARLY_COMPLETE = 0.75  # With more patterns than this for each element, they should cover all directions equally.
FEWEST_TRIALS = 3  # With fewer held-out draws, nothing can be validated.
AS_LEAST_SQUARES = "Where its training channels were too few to improve on least squares, it used that."
ON_LEAST_SQUARES = (
    "Where its training did not show its own estimate to give as high a rate, the solver got that of least squares."
)
ON_GROUPS = "Where it had too few slots for every element, it sounded groups of neighbours."
ON_MEANS = "The solver then got each group's mean cascade, which gave the higher rate in training."
AT_RANDOM = "Where it had too few slots for every element, it used random patterns."
APPROXIMATED = (
    f"With over {MOST_COEFFICIENTS} coefficients for a user, it keeps only the {RANKS[-1]} strongest principal "
    "components of the covariance between the beams."
)


@dataclass
class Trained:
    """Patterns with an estimator for each user. It works in the beams and the units of the training set.

    Attributes:
        design: What the solver gets: the "estimate" itself, the "means" of its groups, or that of "least squares".
        group_of: The group of each element, (N,), if the patterns have groups.
        phases: The phase of each element within its group, on each side, (2, N).
        variances: For each user, those of the errors of the direct link and of a cascade.
    """

    sent: bench.Complex  # (2, F, N), the patterns
    beams: bench.Complex
    units: bench.Real
    deviation: float  # of the measurements' noise
    note: str
    group_of: bench.Index | None = None
    phases: bench.Complex | None = None
    design: Literal["estimate", "means", "least squares"] = "estimate"
    users: dict[User, UserEstimator] = field(default_factory=dict)
    variances: dict[User, bench.Real] = field(default_factory=dict)

    def matrix(self, side: int) -> bench.Complex:
        """The matrix Q from a scaled channel on that side to its measurements with noise of the variance 1."""
        return with_direct(self.sent[side]) * self.units / self.deviation

    def estimate(self, link: bench.Sounding, measured: bench.Complex) -> bench.Estimate:
        """The estimate from the effective channels under its patterns, (F, K, M)."""
        users, rotated = list(enumerate(link.side.tolist())), measured @ self.beams / self.deviation
        scaled = np.array([self.users[k, side](rotated[None, :, k])[0] for k, side in users])
        found = self.units[:, None] * scaled @ self.beams.conj().T
        direct, cascade = np.array([self.variances.get(user, np.zeros(2)) for user in users]).T
        estimate = bench.Estimate(
            found[:, 0], found[:, 1:], direct_error_variance=direct, cascade_error_variance=cascade
        )
        if self.design == "estimate" or self.group_of is None or self.phases is None:
            return replace(estimate, note=self.note)
        if self.design == "means":
            means = replace(estimate, cascades=_group_means(found[:, 1:], self.group_of, self.phases[link.side]))
            return replace(estimate, for_design=means, note=f"{self.note} {ON_MEANS} {CONSTANT_ON_GROUPS}")
        plain = from_groups(link, self.sent, self.group_of, measured)
        return replace(estimate, for_design=plain, note=f"{self.note} {ON_LEAST_SQUARES}")


@dataclass
class Model:
    """The result of a training."""

    trained: Trained | None  # None stands for least squares.
    slots: int | None
    note: str


def estimate(link: bench.Sounding, model: Model) -> bench.Estimate:
    """Sound the channel with the model's patterns, and estimate it."""
    if model.trained and all(user in model.trained.users for user in enumerate(link.side.tolist())):
        found = model.trained.estimate(link, link.measure(*model.trained.sent))
    else:
        found = least_squares(link, model.slots, dft)
        found.note = f"{AS_LEAST_SQUARES} {found.note}"
    return replace(found, note=" ".join(f"{model.note} {found.note}".split()))


def train(
    problems: bench.Problems, rng: np.random.Generator, slots: int | None, max_memory_gb: float, with_mixture: bool
) -> Model:
    """Fit estimators for several sets of patterns to the problems' channels, and keep the best."""
    link, pilots = bench.sounding(problems[0]), problems[0].pilots or bench.Pilots()
    frames, deviation = frame_count(link, slots), noise_variance(link) ** 0.5
    note = _require_memory(link, len(problems), frames, max_memory_gb, with_mixture)
    note += f" {APPROXIMATED}" if (link.n_elements + 1) * link.n_antennas > MOST_COEFFICIENTS else ""
    data = training_set(problems, deviation)
    trials = [each for each in data.trials if all(user in data.users for user in enumerate(each.side.tolist()))]
    if len(trials) < FEWEST_TRIALS:
        return Model(None, slots, note)
    link = replace(link, side=np.array(sorted({side for _, side in data.users})))  # Its patterns must serve all draws.
    fitted, group_of = list(_candidates(link, frames, data, rng, with_mixture)), neighbours(link, frames)
    is_complete, plain = group_of.max(initial=-1) + 1 == link.n_elements, fitted[0].sent
    # Least squares, and the estimators that use its patterns and leave the design to it, all have its rate.
    safe = [None, *(replace(x, design="least squares") for x in fitted if x.sent is plain and x.design == "estimate")]
    values = np.linalg.svdvals(problems[0].as_cascades().swapaxes(0, 1))
    has_two_hops = bool((values[:, 1:] <= 1e-9 * values[:, :1]).all())
    candidates, is_denoised = [*safe, *fitted], is_complete and has_two_hops

    def by(candidate: Trained | None, truth: bench.Problem, rng: np.random.Generator) -> bench.Estimate:
        own, measured = (
            replace(link, side=truth.side),
            _measured(truth, candidate.sent if candidate else plain, deviation, rng),
        )
        found = candidate.estimate(own, measured) if candidate else from_groups(own, plain, group_of, measured)
        return replace(found, for_design=_of_rank_one(found.for_design or found)) if is_denoised else found

    estimators: list[Estimator] = [partial(by, each) for each in candidates]
    index, outcomes = choose(estimators, len(safe), trials, link.hardware, deviation**2 * pilots.refresh)
    if best := candidates[index]:
        best.variances = _variances(best, data, rng, [] if is_complete else list(zip(trials, outcomes, strict=False)))
        note += f" {TAKING_TURNS}" if sides_take_turns(link) and not is_complete else ""
    return Model(best, slots, note)


def _of_rank_one(found: bench.Estimate) -> bench.Estimate:
    """The estimate with the two hops that the harness gives a solver once every element has been measured."""
    assert found.cascades is not None
    left, values, right = np.linalg.svd(found.cascades.swapaxes(0, 1), full_matrices=False)
    return replace(found, cascades=((left[:, :, :1] * values[:, None, :1]) @ right[:, :1]).swapaxes(0, 1))


def _measured(truth: bench.Problem, sent: bench.Complex, deviation: float, rng: np.random.Generator) -> bench.Complex:
    """The effective channels under these patterns, (F, K, M), with noise."""
    clean = (truth.direct[:, None] + sent[truth.side] @ truth.as_cascades()).swapaxes(0, 1)
    return clean + deviation * _noise(clean.shape, rng)


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> bench.Complex:
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def _held_out_measurements(
    candidate: Trained, data: TrainingSet, user: User, rng: np.random.Generator
) -> bench.Complex:
    clean = candidate.matrix(user[1]) @ data.users[user].held_out
    return clean + _noise(clean.shape, rng)


def _candidates(
    link: bench.Sounding, frames: int, data: TrainingSet, rng: np.random.Generator, with_mixture: bool
) -> Iterator[Trained]:
    """For each set of patterns: the LMMSE estimator and the mixture, each with and without the means of its groups."""
    moments = {user: Moments(samples, rng) for user, samples in data.users.items()}
    by_side = {side: [user for user in data.users if user[1] == side] for side in link.side.tolist()}
    mixtures = {side: Mixtures([data.users[x] for x in users], rng) for side, users in by_side.items() if with_mixture}
    for sent, group_of, phases, note in _pattern_sets(link, frames, data, rng):
        linear = Trained(sent, data.beams, data.units, noise_variance(link) ** 0.5, note, group_of, phases)
        measured = {user: _held_out_measurements(linear, data, user, rng) for user in data.users}
        linear.users = {user: each.estimator(linear.matrix(user[1]), measured[user]) for user, each in moments.items()}
        mixed = replace(linear, users=dict(linear.users))
        for side, users in by_side.items() if mixtures and frames else ():
            given = [measured[user] for user in users], [linear.users[user] for user in users]
            mixed.users.update(zip(users, mixtures[side].estimators(linear.matrix(side), *given), strict=True))
        for each in [mixed, linear] if any(user.mixture for user in mixed.users.values()) else [linear]:
            yield each
            if note == ON_GROUPS:
                yield replace(each, design="means")


def _pattern_sets(
    link: bench.Sounding, frames: int, data: TrainingSet, rng: np.random.Generator
) -> Iterator[tuple[bench.Complex, bench.Index | None, bench.Complex | None, str]]:
    """The patterns to try, each with the fields of `Trained` that describe them. Those of least squares come first."""
    group_of, elements = neighbours(link, frames), link.n_elements
    on_groups, in_phase = partial(grouped, group_of, dft), np.ones((2, elements), complex)
    if not frames or group_of.max(initial=-1) + 1 == elements:
        yield patterns(link, frames, on_groups), group_of, in_phase, "" if frames else NO_FRAME
        return
    steered = _steering_phases(data, elements)
    yield patterns(link, frames, on_groups), group_of, in_phase, ON_GROUPS
    yield patterns(link, frames, lambda count: on_groups(count) * steered[:, None]), group_of, steered, ON_GROUPS
    uniform = patterns(link, frames, lambda count: np.exp(2j * np.pi * rng.random((count, elements))))
    yield uniform, None, None, AT_RANDOM
    if frames <= NEARLY_COMPLETE * elements:
        yield patterns(link, frames, partial(_towards_the_users, link, data, rng)), None, None, AT_RANDOM


def _on_the_strongest_beam(data: TrainingSet) -> Iterator[tuple[int, bench.Complex]]:
    """Each user's side, and its training cascades on the strongest beam, (S, N), scaled to the norm 1."""
    for (_, side), samples in data.users.items():
        cascades = samples.fitted[:, 1:, -1]
        yield side, cascades / (np.linalg.norm(cascades, axis=1, keepdims=True) + 1e-20)


def _towards_the_users(link: bench.Sounding, data: TrainingSet, rng: np.random.Generator, frames: int) -> bench.Complex:
    """Random patterns that send more energy to where the users of each side tend to be.

    For that, each has the conjugate phases of a random sum of training cascades.
    """
    sums = np.zeros((2, frames, link.n_elements), complex)
    for side, cascades in _on_the_strongest_beam(data):
        sums[side] += _noise((frames, len(cascades)), rng) @ cascades
    return np.exp(-1j * np.angle(sums))


def _steering_phases(data: TrainingSet, elements: int) -> bench.Complex:
    """Phases, (2, N), that undo the mean phase step between neighbours, so that the elements of a group add up."""
    steps = np.zeros((2, max(elements - 1, 0)), complex)
    for side, cascades in _on_the_strongest_beam(data):
        steps[side] += (cascades[:, 1:] * cascades[:, :-1].conj()).mean(axis=0)
    return np.exp(-1j * np.cumsum(np.pad(np.angle(steps), ((0, 0), (1, 0))), axis=1))


def _group_means(cascades: bench.Complex, group_of: bench.Index, phases: bench.Complex) -> bench.Complex:
    """The part of the cascades, (K, N, M), that groups with these phases, (K, N), can measure."""
    members = group_of[:, None] == np.arange(group_of.max(initial=-1) + 1)
    means = (members / members.sum(axis=0)).T @ (phases[:, :, None] * cascades)
    return phases.conj()[:, :, None] * (members @ means)


def _variances(
    trained: Trained, data: TrainingSet, rng: np.random.Generator, designs: list[tuple[bench.Problem, Outcome]]
) -> dict[User, bench.Real]:
    """Each user's error variances, of the direct link and of a cascade.

    With too few slots, most of the error lies in directions that a design avoids. The variances are then scaled to the
    error that the `designs` of the training have met.
    """
    variances = {}
    for (k, side), samples in data.users.items():
        found = trained.users[k, side](_held_out_measurements(trained, data, (k, side), rng))
        errors = bench.abs2(found - samples.held_out).mean(axis=(0, 2)) * trained.units**2
        variances[k, side] = own = np.array([errors[0], errors[1:].sum() / max(len(errors) - 1, 1)])
        if met := [(each.errors[k], own @ [1, each.gains[k]]) for truth, each in designs if truth.side[k] == side]:
            actual, expected = np.sum(met, axis=0)
            own *= actual / expected if expected else 1.0
    return variances


def _require_memory(link: bench.Sounding, draws: int, frames: int, max_gb: float, with_mixture: bool) -> str:
    """Refuse a training that would take too much memory. Returns a sentence on how much it takes."""
    users, rows, beams = link.n_users, link.n_elements + 1, link.n_antennas
    # These are generous counts of bytes: the channels in single precision with their working copies, the covariances
    # and filters in double precision for four sets of patterns, and the components of the candidate mixtures.
    channels = 8 * draws * users * rows * beams * (4 if with_mixture else 3)
    rank = min(rows * beams if rows * beams <= MOST_COEFFICIENTS else RANKS[-1], draws)
    matrices = 16 * beams * ((users + 4) * rows**2 + (4 * users + 4) * (rows + frames) * (frames + rank))
    mixtures = 48 * 5 * min(draws * users / MEMBERS_PER_FACTOR, 4000) * (rows + frames) * beams if with_mixture else 0
    needed_gb = (channels + matrices + mixtures) / 1e9
    limit_gb = min(max_gb, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9)
    if needed_gb > limit_gb:
        raise bench.BenchError(
            f"its training would take about {needed_gb:.3g} GB of memory, and the limit is {limit_gb:.3g} GB. Lower "
            "train_realizations, n_elements or pilots.slots, or raise its option max_memory_gb on a larger machine."
        )
    return f"Its training takes under {2 ** np.ceil(np.log2(max(needed_gb, 0.25))):g} GB of memory."
