"""A channel model, hardware, objectives and methods with which each row of the table of features can be switched on."""

import itertools
from dataclasses import replace

import numpy as np

import bench
from bench.model.features import DECLARED

USERS, MOST_USER_ANTENNAS = 2, 2
EFFECTS = ("time_splitting", "amplifier_noise", "pilot_overhead", "subcarriers", "response")
CHOICES = ("none", "pinned", "free")


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


@bench.channel_model("trial")
def trial(
    rng,
    n_antennas,
    n_elements,
    *,
    user_antennas: int = 1,
    n_subcarriers: int | None = None,
    delays: float = 1.0,
    weights: list[float] | None = None,
    rank: int = 0,
    keeps_bs_ris: bool = False,
    eavesdropper: float | None = None,
    fixed_surface: bool = False,
    surface: str = "es",
    group_size: int | None = None,
    pilot_overhead: float | None = None,
    unit: float = 1.0,
    mirrored: bool = False,
    turned: list[str] = (),
):
    """Rayleigh fading. `mirrored` reverses the users and the elements, and exchanges the sides.

    `turned` names the links whose entries get other phases, which gives another channel of the same energy. On
    subcarriers, each entry has a random delay, of which `delays` is the largest phase from one subcarrier to the next.
    """
    users, elements = (USERS, MOST_USER_ANTENNAS), slice(None, None, -1 if mirrored else 1)
    links = {
        "direct": 0.5 * unit * gaussian(rng, *users, n_antennas),
        "ris_user": 0.5 * unit * gaussian(rng, 2, *users, n_elements)[..., elements],
        "bs_ris": gaussian(rng, 2, n_elements, n_antennas)[:, elements],
    }
    eve = 0.2 * unit * (eavesdropper or 0) * gaussian(rng, 1, n_antennas + n_elements)
    coefficients = gaussian(rng, 2, n_elements)[elements, elements]
    for name in turned:
        links[name] = links[name] * np.exp(2j * np.pi * rng.random(links[name].shape))
    direct = links["direct"][elements, :user_antennas].reshape(-1, n_antennas)
    ris_user, bs_ris = links["ris_user"][:, elements, :user_antennas].reshape(2, -1, n_elements), links["bs_ris"]
    hops = {"ris_user": ris_user[0], "bs_ris": bs_ris[0]}
    if rank:
        cascades = sum(0.5**term * ris_user[term][:, :, None] * bs_ris[term] for term in range(rank))
        hops = {"cascades": cascades, "bs_ris": bs_ris[0] if keeps_bs_ris else None}
    extras = {"eve_direct": eve[:, :n_antennas], "eve_ris_user": eve[:, n_antennas:][:, elements]}
    extras |= {"eve_side": [int(mirrored)], "eve_noise": [unit**2]}
    hops["direct"] = direct
    if n_subcarriers:
        steps, draws = delays * np.arange(n_subcarriers)[:, None, None], np.random.default_rng(0)
        phases = {
            "direct": draws.random((*users, n_antennas))[elements, :user_antennas].reshape(direct.shape),
            "ris_user": draws.random((*users, n_elements))[elements, :user_antennas, elements].reshape(len(direct), -1),
            "bs_ris": draws.random((n_elements, n_antennas))[elements],
        }
        phases["cascades"], steps = 0, {"cascades": steps[..., None], "": steps}
        for name, link in hops.items():
            hops[name] = None if link is None else link * np.exp(-1j * steps.get(name, steps[""]) * phases[name])
        extras |= {name: np.array([extras[name]] * n_subcarriers) for name in ("eve_direct", "eve_ris_user")}
    hardware = bench.get_surface(surface, **({"group_size": group_size} if group_size else {}))
    return bench.Problem(
        **hops,
        side=[0, 1],  # Reversing the users and exchanging the sides leave this as it is.
        power=1.0,
        noise=unit**2,
        weights=weights and weights[elements],
        amplifier=bench.Amplifier(0.05, 0.3),
        user_antennas=user_antennas,
        extras={} if eavesdropper is None else extras,
        pilot_overhead=pilot_overhead,
        fixed_surface=hardware.project(*(0.3 * coefficients)) if fixed_surface else None,
    )


@bench.surface("connected_ts", connected=True, time_split=True)
def connected_ts(reflect, transmit, *, group_size=2):
    """each block has orthonormal columns, in its own time slot"""
    xp = bench.namespace(reflect)
    roots = (xp.linalg.cholesky(each.conj().mT @ each) for each in (reflect, transmit))
    return tuple(
        xp.linalg.solve(root, x.conj().mT).conj().mT for root, x in zip(roots, (reflect, transmit), strict=True)
    )


@bench.surface("active_ts", amplifies=True, time_split=True)
def active_ts(reflect, transmit):
    """any coefficients"""
    return reflect, transmit


@bench.surface("connected_active", amplifies=True, connected=True)
def connected_active(reflect, transmit, *, group_size=2):
    """any blocks"""
    return reflect, transmit


def summed_direct(problem):
    return problem.direct.reshape(-1, problem.n_antennas).sum(axis=0)


def matched_filter(problem):
    beam = summed_direct(problem).conj()
    return beam / np.linalg.norm(beam)


def own(problem, solution, rates, *, beam: float = 0.0):
    """The weighted sum rate, with a term for each feature that is switched on."""
    xp, variables, value = bench.namespace(rates), solution.variables, problem.weights @ rates
    if "eve_side" in problem.extras:
        eve = problem.reception("eve", solution)
        value -= eve.shares @ xp.log2(1 + eve.stream_powers[:, 0].sum(-1) / eve.noise[:, 0])
    if "receiver" in variables:
        summed = summed_direct(problem)
        value *= 1 + 0.2 * bench.abs2(summed @ variables["receiver"]) / (bench.abs2(summed).sum() + 1e-200)
    return value * variables["factor"][0] if "factor" in variables else value


def own_with_beam(problem, solution, rates, *, beam: float = 0.0):
    """The same, with a reward for the power that the surface radiates to broadside, which only it can change."""
    both = solution.reflect + solution.transmit
    radiated = (both if both.ndim == 1 else both.sum(axis=1)).reshape(1, -1) @ problem.bs_ris @ solution.precoder
    reward = bench.namespace(rates).log2(1 + bench.abs2(radiated).sum() / problem.n_subcarriers / problem.power)
    return own(problem, solution, rates) + beam * reward * problem.data_share


def turned_direct(problem, variables):
    return {"direct": problem.direct * bench.namespace(variables["turn"]).exp(1j * variables["turn"][0])}


for beam, extra_streams, variables, links in itertools.product((0, 1), (0, 1), CHOICES, CHOICES):
    domains = {
        "pinned": {"factor": bench.Interval(1, 1.0, 1.0)},
        "free": {"receiver": bench.Sphere("M", default=matched_filter)},
    }.get(variables, {})
    domains |= {} if links == "none" else {"turn": bench.Interval(1, 0.0, float(links == "free"))}
    bench.objective(
        f"own_{beam}_{extra_streams}_{variables}_{links}",
        unit="bpcu",
        extra_streams=extra_streams,
        handles=EFFECTS,
        variables=domains,
        links=None if links == "none" else turned_direct,
    )(own_with_beam if beam else own)

REGULARISATION = []  # It is set by the first solve, as a cache would be, so no two settings may share it.


@bench.algorithm("simple", surface="*", objectives="*", takes=["user_antennas", "subcarriers", "power_groups"])
def simple(problem, rng, *, surface: str = "es", regularisation: float = 1.0, caches: bool = False, **parameters):
    """Regularised zero-forcing on a matched surface. It treats all users, elements, sides and units alike.

    It knows nothing of cascades, a fixed surface, an overhead or a response, so the gate must reduce those.
    """
    assert problem.cascades is None
    assert problem.fixed_surface is None
    assert problem.response is None
    if caches:
        REGULARISATION.append(regularisation)
        regularisation = REGULARISATION[0]
    hardware, variables = bench.get_surface(surface, **parameters), problem.default_variables()
    placed, sides = problem.with_variables(variables), problem.side.repeat(problem.user_antennas)
    matched = (placed.direct @ placed.bs_ris.conj().mT) * placed.ris_user.conj()
    matched = matched.sum(axis=0) if problem.is_wideband else matched
    phases = np.exp(1j * np.angle([matched[sides == side].sum(axis=0) for side in (0, 1)]))
    reflect, transmit = hardware.project(*phases)
    channel = placed.effective_channel(reflect, transmit) * np.sqrt(problem.power / problem.noise[0])
    precoder = np.linalg.solve(channel @ channel.conj().mT + regularisation * np.eye(len(sides)), channel).conj().mT
    fullest = problem.power_groups * bench.group_powers(problem, precoder).max()
    precoder *= np.sqrt(problem.power * (0.7 if hardware.amplifies else 1.0) / (fullest or 1.0))
    if hardware.amplifies:
        gain = np.sqrt(0.3 * problem.power / placed.surface_power(precoder, reflect, transmit))
        reflect, transmit = gain * reflect, gain * transmit
    solution = bench.Solution(precoder, reflect, transmit, 0.5 if hardware.time_split else None, variables=variables)
    low, high = 0.0, 1.0
    for _ in range(30 if problem.objective == "min_power" else 0):
        middle = (low + high) / 2
        is_met = bench.evaluate(problem, replace(solution, precoder=middle * precoder), hardware).met
        low, high = (low, middle) if is_met else (middle, high)
    return replace(solution, precoder=high * 1.0001 ** (high < 0.99) * precoder)


@bench.algorithm("narrow", surface="*", objectives="*", takes=["user_antennas"])
def narrow(problem, rng, *, surface: str = "es", **parameters):
    """The same method as a narrowband one for one budget."""
    assert not problem.is_wideband
    assert problem.power_groups == 1
    return simple(problem, rng, surface=surface, **parameters)


@bench.algorithm("caller", surface="*", objectives="*", takes=DECLARED)
def caller(problem, rng, *, surface: str = "es", called: str = "simple", **parameters):
    """Passes any problem on to another algorithm."""
    chooses = bench.get_algorithm(called).surface == "*"
    return bench.solve(problem, called, rng, **parameters, **({"surface": surface} if chooses else {}))


@bench.estimator("guess")
def guess(link, rng):
    """An estimate that is the same for every channel."""
    found = gaussian(np.random.default_rng(0), link.n_users, link.n_elements + 1, link.n_antennas)
    return bench.Estimate(found[:, 0], found[:, 1:])
