"""An algorithm's answer."""

from dataclasses import dataclass

from .hardware import Surface
from .problem import Complex, Real


@dataclass(eq=False)
class Solution:
    """A precoder and a surface. It holds no score: `evaluate` computes that."""

    precoder: Complex  # (M, K)
    reflect: Complex  # (N,)
    transmit: Complex  # (N,)
    time_share: float | None = None  # δ, the reflecting side's share under time splitting
    history: Real | None = None  # the algorithm's own sum rate in bpcu: at the start, then per iteration
    history_s: Real | None = None  # seconds from the start of the solve to each entry of `history`
    iterations: int | None = None
    converged: bool | None = None
    surface: Surface | str | None = None  # the hardware to check against; `solve` fills it in
