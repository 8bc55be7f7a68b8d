"""Small problems on which algorithms tend to break."""

from dataclasses import replace

import numpy as np

from ..model.problem import Problem


def random_problem(
    users: int = 3, antennas: int = 4, elements: int = 6, power_db: float = 10, seed: int = 0
) -> Problem:
    """Rayleigh fading on every link, with the users on alternating sides."""
    rng = np.random.default_rng(seed)
    direct, ris_user, bs_ris = (
        rng.standard_normal((rows, 2 * columns)).view(complex) / np.sqrt(2)
        for rows, columns in ((users, antennas), (users, elements), (elements, antennas))
    )
    return Problem(0.3 * direct, 0.3 * ris_user, bs_ris, np.arange(users) % 2, 10 ** (power_db / 10))


def edge_cases() -> dict[str, Problem]:
    """The first and the last are the same problem in different units."""
    plain = random_problem()
    reachable = np.array([[0], [1], [1]])
    return {
        "ordinary": plain,
        "no elements (N=0)": random_problem(elements=0),
        "one element (N=1)": random_problem(elements=1),
        "odd N": random_problem(elements=5),
        "one user (K=1)": random_problem(users=1),
        "one antenna (M=1)": random_problem(antennas=1),
        "K=1 and M=1": random_problem(users=1, antennas=1),
        "more users than antennas": random_problem(users=5, antennas=2),
        "reflecting users only": replace(plain, side=np.zeros(3, int)),
        "transmitting users only": replace(plain, side=np.ones(3, int)),
        "no direct link": replace(plain, direct=0 * plain.direct),
        "a user with a zero channel": replace(
            plain, direct=plain.direct * reachable, ris_user=plain.ris_user * reachable
        ),
        "every channel zero": replace(plain, direct=0 * plain.direct, ris_user=0 * plain.ris_user),
        "weights and unequal noise": replace(plain, weights=np.array([2, 0.5, 0]), noise=np.array([0.5, 2, 1])),
        "-30 dB": random_problem(power_db=-30),
        "80 dB": random_problem(power_db=80),
        "80 dB with K>M": random_problem(users=5, antennas=2, power_db=80),
        "physical units": replace(
            plain,
            direct=plain.direct * 1e-7,
            ris_user=plain.ris_user * 1e-3,
            bs_ris=plain.bs_ris * 1e-4,
            noise=plain.noise * 1e-14,
        ),
    }
