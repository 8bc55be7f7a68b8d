"""Problems that are hard for a general solver, as a plugin. general.py and the tests use them."""

import numpy as np

import bench

SENSORS, LINE = np.arange(5) - 2.0, np.arange(10) - 4.5
GRID = np.array([(x, z) for x in SENSORS for z in (1.0, 2.0)])  # the surface's elements, in half wavelengths
TARGET = np.radians([120.0, 30.0])  # its azimuth and its elevation


def plane_wave(positions: bench.Real, azimuth: float, elevation: float) -> bench.Complex:
    """The response of elements at the positions (x, z)."""
    return np.exp(-1j * np.pi * positions @ [np.cos(azimuth) * np.cos(elevation), np.sin(elevation)])


def echo(angles: bench.Real) -> bench.Complex:
    """The channel from the surface over the target to five sensors on the surface."""
    return np.outer(plane_wave(np.outer(SENSORS, [1, 0]), *angles), plane_wave(GRID, *angles))


# The echo's derivatives with respect to the two angles, and to the real and imaginary parts of the target's gain.
SENSITIVITIES = np.array(
    [
        *((echo(TARGET + step) - echo(TARGET - step)) / 2e-6 for step in 1e-6 * np.eye(2)),
        echo(TARGET),
        1j * echo(TARGET),
    ]
)


def rayleigh(rng: np.random.Generator, *shape: int) -> bench.Complex:
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


@bench.objective("angle_bound", label="CRB", unit="rad²", maximise=False, targets="required", extra_streams=10)
def angle_bound(problem: bench.Problem, solution: bench.Solution, rates: bench.Real, *, snr: float = 2.2e7) -> float:
    """The Cramér-Rao bound on a target's two angles, which the surface illuminates with its reflection."""
    xp, illumination = bench.namespace(rates), solution.reflect[:, None] * (problem.bs_ris @ solution.precoder)
    signals = (SENSITIVITIES @ illumination).reshape(4, -1)
    covariance = xp.linalg.inv(snr * (signals @ signals.conj().T).real)
    return covariance[0, 0] + covariance[1, 1]


@bench.channel_model("sensing_surface", power_unit="dBm")
def sensing_surface(rng: np.random.Generator, n_antennas: int, n_elements: int) -> bench.Problem:
    """Ten antennas, ten elements, and four users behind the surface, with a Rician factor of 1 and no direct link."""
    sight = np.outer(plane_wave(GRID, 0.7, 0.0), plane_wave(np.outer(LINE, [1, 0]), -0.7, 0.0))
    towards = [plane_wave(GRID, rng.uniform(-np.pi, np.pi), rng.uniform(-np.pi, np.pi) / 2) for _ in range(4)]
    ris_user = (towards + rayleigh(rng, 4, 10)) * np.sqrt(5e-4) / rng.uniform(20, 50, (4, 1))
    return bench.Problem(None, ris_user, (sight + rayleigh(rng, 10, 10)) * np.sqrt(5e-4) / 30, [1] * 4, 1.0, 1e-11)


@bench.objective("bit_errors", label="BER", maximise=False)
def bit_errors(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> float:
    """The users' mean bit error rate with 16-QAM, by the usual exponential approximation."""
    sinrs = 2.0**rates - 1
    return bench.namespace(rates).mean(bench.namespace(rates).exp(-sinrs / 10)) / 5


@bench.objective("linear_power", label="Power", maximise=False, targets="required")
def linear_power(problem: bench.Problem, solution: bench.Solution, rates: bench.Real, *, factor: float = 1.0) -> float:
    """The transmit power in a linear unit."""
    return factor * bench.used_power(problem, solution)


def superposed(problem: bench.Problem, solution: bench.Solution) -> bench.Real:
    """The SNR of each stream (column) at each user (row)."""
    channel = problem.effective_channel(solution.reflect, solution.transmit)
    return bench.abs2(channel @ solution.precoder) / problem.noise[:, None]


@bench.objective("fixed_order", label="Power", maximise=False, targets="required")
def fixed_order(
    problem: bench.Problem, solution: bench.Solution, rates: bench.Real, *, factor: float = 1.0, in_db: bool = False
) -> bench.Score:
    """The power of two-user NOMA in which user 0 removes user 1's stream. It does not declare that it may be in dB."""
    assert problem.rate_targets is not None
    xp, snr, power = bench.namespace(rates), superposed(problem, solution), factor * bench.used_power(problem, solution)
    second = xp.log2(1 + snr[:, 1] / (1 + snr[:, 0]))  # the rate at which each user can decode user 1's stream
    own_rates = xp.stack([xp.log2(1 + snr[0, 0]), second[1]])
    return bench.Score(10 * xp.log10(power) if in_db else power, [second[0] / problem.rate_targets[1] - 1], own_rates)


@bench.objective("order_by_gain", label="Power", unit="dBm", maximise=False, targets="required")
def order_by_gain(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> bench.Score:
    """The same, but whichever user is the stronger removes the other's stream. So the rates jump."""
    xp, snr = bench.namespace(rates), superposed(problem, solution)
    gains = snr.sum(axis=1)
    interference = xp.where(gains > gains[::-1], 0.0, snr[:, ::-1].diagonal())
    own_rates = xp.log2(1 + snr.diagonal() / (1 + interference))
    return bench.Score(10 * xp.log10(bench.used_power(problem, solution)), rates=own_rates)


@bench.channel_model("two_users", power_unit="dBm")
def two_users(
    rng: np.random.Generator, n_antennas: int, n_elements: int, *, direct_gain: float = 1e-9
) -> bench.Problem:
    """One antenna at 50 m from the surface, and a user at 3 m on each of its sides, with a Rician factor of 2."""
    sights = np.array([bench.steering(n_elements, angle) for angle in (0.0, *rng.uniform(-90, 90, 2))])
    hops = (np.sqrt(2) * sights + rayleigh(rng, 3, n_elements)) * np.sqrt(1e-3 * np.array([[50], [3], [3]]) ** -2.2 / 3)
    return bench.Problem(np.sqrt(direct_gain) * rayleigh(rng, 2, 1), hops[1:], hops[:1].T, [0, 1], 1.0, 1e-11)


@bench.objective("rate_over_eavesdropper", extra_streams=1)
def rate_over_eavesdropper(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> bench.Score:
    """A single user's secrecy rate without the maximum with 0, so that it has a gradient everywhere.

    The user's stream must have most of the power, since silence would be a local optimum.
    """
    eve = problem.reception("eve", solution)
    signal, jamming = (eve.stream_powers / eve.noise[..., None])[0, 0]
    share = bench.abs2(solution.precoder[:, 0]).sum() / problem.power
    return bench.Score(rates[0] - bench.namespace(rates).log2(1 + signal / (1 + jamming)), [share / 0.9 - 1])


@bench.objective("outage_bound", label="Sum of exp(−SINR/30)", maximise=False)
def outage_bound(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> float:
    """A sum in which the weakest user outweighs the others by many orders of magnitude."""
    return bench.namespace(rates).exp(-(2.0**rates - 1) / 30).sum()


@bench.objective(
    "uplink_by_beams",
    unit="dB",
    maximise=False,
    targets="required",
    variables={"powers": bench.Interval("K", 0.0, lambda problem: problem.power)},
)
def uplink_by_beams(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> bench.Score:
    """The total uplink power, with the precoder's columns as the receive beams."""
    xp, powers = bench.namespace(rates), solution.variables["powers"]
    heard = powers[:, None] * superposed(problem, solution) / bench.abs2(solution.precoder).sum(axis=0)
    interference = (heard * (1 - np.eye(problem.n_users))).sum(axis=0)
    return bench.Score(10 * xp.log10(powers.sum()), rates=xp.log2(1 + heard.diagonal() / (1 + interference)))


@bench.objective("task_time", unit="s", maximise=False, targets="none", variables={"sent": bench.Interval(1)})
def task_time(
    problem: bench.Problem,
    solution: bench.Solution,
    rates: bench.Real,
    *,
    leak: float = 14.0,
    local_s: float = 0.45,
    bits: float = 0.3,
) -> float:
    """The time for a task of which a share is sent to a server, at a secrecy rate that is clipped at 0."""
    xp, sent = bench.namespace(rates), solution.variables["sent"][0]
    times = xp.stack([(1 - sent) * local_s, sent * bits / xp.maximum(rates[0] - leak, 1e-9)])
    return bench.largest(times)


def paired_rates(snr: bench.Real, gains: bench.Real, subchannel: bench.Index) -> bench.Real:
    """The rates of users who hear only the streams of their own subchannel, on which each has a gain of its own."""
    xp, users = bench.namespace(snr), np.arange(len(subchannel))
    heard = snr * gains[users, subchannel][:, None]
    is_partner = (subchannel[:, None] == subchannel) & (users[:, None] != users)
    return xp.log2(1 + heard.diagonal() / (1 + (heard * is_partner).sum(axis=1))) / gains.shape[1]


@bench.objective("pairing", unit="bpcu", variables={"order": bench.Permutation("K")})
def pairing(problem: bench.Problem, solution: bench.Solution, rates: bench.Real) -> bench.Score:
    """The sum rate when the first two users of the order share the first subchannel, and so on."""
    subchannel = bench.namespace(rates).argsort(solution.variables["order"]) // 2
    own_rates = paired_rates(superposed(problem, solution), problem.extras["subchannel_gains"], subchannel)
    return bench.Score(own_rates.sum(), rates=own_rates)


@bench.channel_model("subchannels")
def subchannels(rng: np.random.Generator, n_antennas: int, n_elements: int) -> bench.Problem:
    """Six users with Rayleigh links, whose gains on three subchannels are log-normal with a deviation of 4 dB."""
    links = 0.3 * rayleigh(rng, 6, n_antennas), rayleigh(rng, 6, n_elements), rayleigh(rng, n_elements, n_antennas)
    extras = {"subchannel_gains": 10 ** (0.4 * rng.standard_normal((6, 3)))}
    return bench.Problem(*links, [0, 1] * 3, 1.0, extras=extras)


@bench.channel_model("both_sides", power_unit="dBm")
def both_sides(rng: np.random.Generator, n_antennas: int, n_elements: int, *, behind: int = 1) -> bench.Problem:
    """As `two_users`, with several antennas and no direct link. With `behind=0`, both users are in front."""
    sight = np.outer(bench.steering(n_elements, 40.0), bench.steering(n_antennas, 25.0))
    towards = np.array([bench.steering(n_elements, angle) for angle in rng.uniform(-90, 90, 2)])
    bs_ris = (np.sqrt(2) * sight + rayleigh(rng, n_elements, n_antennas)) * np.sqrt(1e-3 * 50**-2.2 / 3)
    ris_user = (np.sqrt(2) * towards + rayleigh(rng, 2, n_elements)) * np.sqrt(1e-3 * 3**-2.2 / 3)
    return bench.Problem(None, ris_user, bs_ris, [0, behind], 1.0, 1e-9)


@bench.surface("one_bit", label="one-bit RIS")
def one_bit(reflect: bench.Complex, transmit: bench.Complex) -> tuple[bench.Complex, bench.Complex]:
    """Each reflection coefficient is 1 or −1, and none transmits."""
    return bench.namespace(reflect).where(reflect.real < 0, -1 + 0j, 1 + 0j), 0 * transmit
