r"""A table of an element's amplitude and phase, by the set phase and the frequency, as a response of the elements.

The numbers in measured_element.csv stand in for a measurement. They are computed from the equivalent circuit of
Abeywickrama, Zhang, Wu and Yuen (IEEE TCOM 2020), at a carrier of 3.5 GHz.

python -m bench 'plugins=[examples/measured_element.py]' channel=rician response=measured n_subcarriers=32 \
    channel.bandwidth_mhz=10,50,100,200 'algorithms=[auto_star,dual_star]' realizations=6 draw=true
"""

from pathlib import Path

import numpy as np
import pandas as pd

import bench

ROWS = pd.read_csv(Path(__file__).with_suffix(".csv"), sep=r"\s*[,;\t]\s*", engine="python").dropna(how="all")
TABLE = ROWS.rename(columns=str.lower).pivot(index="frequency_offset", columns="set_phase_deg")
OFFSETS, SET_PHASES = TABLE.index.to_numpy(), np.radians(TABLE["amplitude"].columns.to_numpy())
AMPLITUDES = TABLE["amplitude"].to_numpy()
PHASE_ERRORS = np.unwrap(np.angle(np.exp(1j * (np.radians(TABLE["phase_deg"].to_numpy()) - SET_PHASES))))


@bench.response("measured")
def measured(reflect: bench.Complex, transmit: bench.Complex, frequencies: bench.Real) -> tuple[bench.Complex, ...]:
    """Interpolate the table linearly in the set phase and in the frequency. Beyond its band, its edge holds."""
    xp = bench.namespace(reflect, frequencies)
    weights = xp.stack([xp.interp(frequencies, OFFSETS, row) for row in np.eye(len(OFFSETS))], axis=1)

    def real(coefficients: bench.Complex) -> bench.Complex:
        phases = xp.angle(coefficients + 1e-30)  # The angle of 0 has no gradient.
        amplitudes, errors = (
            weights @ xp.stack([xp.interp(phases, SET_PHASES, row, period=2 * np.pi) for row in table])
            for table in (AMPLITUDES, PHASE_ERRORS)
        )
        return coefficients * amplitudes * xp.exp(1j * errors)

    return real(reflect), real(transmit)
