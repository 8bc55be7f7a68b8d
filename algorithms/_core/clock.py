"""Times for the trace of a compiled loop, which cannot read the clock itself."""

import numpy as np

from bench import Real


def even_times(solve_began: float, loop_began: float, loop_ended: float, entries: int) -> Real:
    """The loop's time, spread evenly over its iterations, and counted from the start of the solve."""
    return np.arange(entries) * ((loop_ended - loop_began) / max(entries - 1, 1)) + (loop_began - solve_began)
