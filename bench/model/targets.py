"""Rate targets, which a user may also give as SINRs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def targets_of(keys: Mapping[str, Any]) -> Any:
    """The rate targets in bpcu that the key `rate_target` or `sinr_target_db` gives, or None."""
    if (sinr_db := keys.get("sinr_target_db")) is None:
        return keys.get("rate_target")
    return (np.log1p(10 ** (np.array(sinr_db) / 10)) / math.log(2)).tolist()
