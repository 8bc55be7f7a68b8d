"""Values of 3GPP TR 38.901, Release 16, for UMi street canyon, outdoors: Tables 7.5-2 to 7.5-6."""

from typing import NamedTuple

# Shadow fading and Rician factor in dB; then log10 of the delay spread (s) and of the azimuth and zenith
# spreads of departure and arrival (degrees).
PARAMETERS = ("SF", "K", "DS", "ASD", "ASA", "ZSD", "ZSA")
SPREAD_LIMIT_DEG = {"ASD": 104.0, "ASA": 104.0, "ZSD": 52.0, "ZSA": 52.0}
# Sionna 1.2.1 has −0.1481 for one of these, where symmetry and a unit spread require −1.1481.
RAY_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)  # each with ±
CLUSTER_SHADOWING_DB = 3.0
WEAKEST_CLUSTER_DB = -25.0
# Under line of sight, the factors on C_φ and C_θ, and C_τ: polynomials in K (dB), constant term first.
AZIMUTH_LOS_FACTOR = (1.1035, -0.028, -0.002, 0.0001)
ZENITH_LOS_FACTOR = (1.3086, 0.0339, -0.0077, 0.0002)
DELAY_LOS_FACTOR = (0.7705, -0.0433, 0.0002, 0.000017)
# The delay of each ray of one of the two strongest clusters, in units of c_DS.
SUBCLUSTER_DELAYS = (0.0,) * 8 + (1.28,) * 4 + (2.56,) * 4 + (1.28,) * 2 + (0.0,) * 2


class Parameters(NamedTuple):
    """The large-scale parameters of TR 38.901 for one kind of link."""

    mean: dict[str, tuple[float, float]]  # (a, b) of a · log10(1 + f/GHz) + b; ZSD's depends on the geometry
    deviation: dict[str, tuple[float, float]]
    correlation: dict[tuple[str, str], float]  # 0 for the other pairs
    correlation_distance_m: dict[str, float]
    clusters: int
    delay_scaling: float
    cluster_spread_deg: dict[str, float]
    azimuth_scaling: float
    zenith_scaling: float
    cluster_delay_spread_ns: float


# fmt: off
LOS = Parameters(
    mean={"SF": (0, 0), "K": (0, 9), "DS": (-0.24, -7.14), "ASD": (-0.05, 1.21), "ASA": (-0.08, 1.73),
          "ZSD": (0, 0), "ZSA": (-0.1, 0.73)},
    deviation={"SF": (0, 4), "K": (0, 5), "DS": (0, 0.38), "ASD": (0, 0.41), "ASA": (0.014, 0.28),
               "ZSD": (0, 0.35), "ZSA": (-0.04, 0.34)},
    correlation={("ASD", "DS"): 0.5, ("ASA", "DS"): 0.8, ("ASA", "SF"): -0.4, ("ASD", "SF"): -0.5,
                 ("DS", "SF"): -0.4, ("ASD", "ASA"): 0.4, ("ASD", "K"): -0.2, ("ASA", "K"): -0.3,
                 ("DS", "K"): -0.7, ("SF", "K"): 0.5, ("ZSA", "DS"): 0.2, ("ZSD", "ASD"): 0.5,
                 ("ZSA", "ASD"): 0.3},
    correlation_distance_m={"SF": 10, "K": 15, "DS": 7, "ASD": 8, "ASA": 8, "ZSD": 12, "ZSA": 12},
    clusters=12,
    delay_scaling=3.0,
    cluster_spread_deg={"ASD": 3, "ASA": 17, "ZSA": 7},
    azimuth_scaling=1.146,
    zenith_scaling=1.104,
    cluster_delay_spread_ns=5.0,
)
NLOS = Parameters(  # K is drawn, to keep one shape, but not used.
    mean={"SF": (0, 0), "K": (0, 0), "DS": (-0.24, -6.83), "ASD": (-0.23, 1.53), "ASA": (-0.08, 1.81),
          "ZSD": (0, 0), "ZSA": (-0.04, 0.92)},
    deviation={"SF": (0, 7.82), "K": (0, 0), "DS": (0.16, 0.28), "ASD": (0.11, 0.33), "ASA": (0.05, 0.3),
               "ZSD": (0, 0.35), "ZSA": (-0.07, 0.41)},
    correlation={("ASA", "DS"): 0.4, ("ASA", "SF"): -0.4, ("DS", "SF"): -0.7, ("ZSD", "DS"): -0.5,
                 ("ZSD", "ASD"): 0.5, ("ZSA", "ASD"): 0.5, ("ZSA", "ASA"): 0.2},
    correlation_distance_m={"SF": 13, "K": 1, "DS": 10, "ASD": 10, "ASA": 9, "ZSD": 10, "ZSA": 10},
    clusters=19,
    delay_scaling=2.1,
    cluster_spread_deg={"ASD": 10, "ASA": 22, "ZSA": 7},
    azimuth_scaling=1.273,
    zenith_scaling=1.184,
    cluster_delay_spread_ns=11.0,
)
# fmt: on
