"""Small problems on which algorithms tend to break."""

import math
from dataclasses import replace

import numpy as np

from ..model.problem import Amplifier, Problem, with_fields
from ..model.trials import any_answer as any_answer


def random_problem(
    users: int = 3, antennas: int = 4, elements: int = 6, power_db: float = 10, seed: int = 0, user_antennas: int = 1
) -> Problem:
    """A problem with Rayleigh fading on every link, and with the users on alternating sides."""
    rng = np.random.default_rng(seed)
    heard = users * user_antennas
    direct, ris_user, bs_ris = (
        rng.standard_normal((rows, 2 * columns)).view(complex) / np.sqrt(2)
        for rows, columns in ((heard, antennas), (heard, elements), (elements, antennas))
    )
    return Problem(
        0.3 * direct, 0.3 * ris_user, bs_ris, np.arange(users) % 2, 10 ** (power_db / 10), user_antennas=user_antennas
    )


def as_network(problem: Problem, subcarriers: int | None, power_groups: int) -> Problem:
    """The problem with a random delay on each entry of its links, and with as many groups as its antennas allow."""
    fields: dict[str, object] = {"power_groups": math.gcd(power_groups, problem.n_antennas)}
    if subcarriers:
        rng, offsets = np.random.default_rng(1), np.arange(subcarriers) / subcarriers - 0.5
        for name in ("direct", "ris_user", "bs_ris"):
            link = getattr(problem, name)
            fields[name] = link * np.exp(-2j * np.pi * offsets[:, None, None] * rng.random(link.shape))
        fields["frequencies"] = offsets / 20
    return with_fields(problem, **fields)


def edge_cases(
    group_size: int = 1,
    user_antennas: int = 1,
    amplified: bool = False,
    subcarriers: int | None = None,
    power_groups: int = 1,
) -> dict[str, Problem]:
    """The cases, by name. The first and the last are the same problem in different units.

    On a BD-RIS, the number of elements in a case's name counts groups.
    """

    def drawn(elements: int = 6, **sizes: int) -> Problem:
        problem = random_problem(elements=elements * group_size, user_antennas=user_antennas, **sizes)
        return replace(problem, amplifier=Amplifier(0.01, 0.3) if amplified else None)

    plain, reachable = drawn(), np.array([[0], [1], [1]]).repeat(user_antennas, axis=0)
    hop = 1 if amplified else 1e-4  # An amplifier tells the two hops apart.
    cases = {
        "ordinary": plain,
        "no elements (N=0)": drawn(elements=0),
        "one element (N=1)": drawn(elements=1),
        "odd N": drawn(elements=5),
        "one user (K=1)": drawn(users=1),
        "one antenna (M=1)": drawn(antennas=1),
        "K=1 and M=1": drawn(users=1, antennas=1),
        "more users than antennas": drawn(users=5, antennas=2),
        "reflecting users only": replace(plain, side=np.zeros(3, int)),
        "transmitting users only": replace(plain, side=np.ones(3, int)),
        "no direct link": replace(plain, direct=0 * plain.direct),
        "a user with a zero channel": replace(
            plain, direct=plain.direct * reachable, ris_user=plain.ris_user * reachable
        ),
        "every channel zero": replace(plain, direct=0 * plain.direct, ris_user=0 * plain.ris_user),
        "weights and unequal noise": replace(plain, weights=np.array([2, 0.5, 0]), noise=np.array([0.5, 2, 1])),
        "-30 dB": drawn(power_db=-30),
        "80 dB": drawn(power_db=80),
        "80 dB with K>M": drawn(users=5, antennas=2, power_db=80),
        "physical units": replace(
            plain,
            direct=plain.direct * 1e-7,
            ris_user=plain.ris_user * (1e-7 / hop),
            bs_ris=plain.bs_ris * hop,
            noise=plain.noise * 1e-14,
        ),
    }
    return {name: as_network(each, subcarriers, power_groups) for name, each in cases.items()}
