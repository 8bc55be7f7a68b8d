"""Reads and writes manifest.json, which says what a folder's tables describe and how they came about."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files import replacing
from ..model.definitions import is_decibels
from ..model.errors import BenchError
from ..model.metrics import OF_PILOTS, Metric

MANIFEST = "manifest.json"
FORMAT_VERSION = 5
Manifest = dict[str, Any]
_REQUIRED = ("sweep", "config", "algorithms", "cells", "channel_fingerprint", "realizations", "reference", "power_unit")
# What can differ between the subfolders of one sweep.
CONTEXT = (
    *("objective", "has_targets", "power_unit", "realizations", "reference", "sides", "layout"),
    *("conditions", "value_labels"),  # for captions; a manifest from before version 0.5 has neither
)
# Version 1 lacks these. A run that has just these values is written as version 1, which the first release opens too.
VERSION_1: Manifest = {
    "objective": {"name": "sum_rate", "label": "Sum rate", "unit": "bpcu", "maximise": True},
    "has_targets": False,
    "scenario": {"n_users": None, "objective": "sum_rate", "rate_target": None, "csi_error_db": None},
    "ceiling": False,
    "axes": {},
    "parts": {},
}


def is_logarithmic(objective: Manifest) -> bool:
    """Whether the objective that a manifest describes is a level in decibels."""
    return objective.get("logarithmic", is_decibels(objective["unit"]))


def metrics_of(manifest: Mapping[str, Any]) -> list[Metric]:
    """The metrics that a run's summary has columns for. Version 0.4 had those of the pilots, and did not list them."""
    has_pilots = any(each.get("knows") == "pilots" for each in manifest.get("algorithms", {}).values())
    listed = [Metric(**each) for each in manifest["metrics"]] if "metrics" in manifest else OF_PILOTS * has_pilots
    return [each for each in listed if each.statistic != "none"]


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Write the folder's manifest."""
    with replacing(folder / MANIFEST) as temporary:
        temporary.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


def read_manifest(folder: Path) -> Manifest:
    """The folder's manifest, with the entries that an earlier format lacks at their defaults."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise BenchError(
                f"{path} has format version {manifest['format_version']}, which is newer than this release. "
                "Upgrade star-ris-bench."
            )
        if missing := [key for key in _REQUIRED if key not in manifest]:
            raise KeyError(missing[0])
    except BenchError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise BenchError(f"{folder} holds no {MANIFEST}. Name the output folder of a run.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise BenchError(
            f"{path} is damaged or not ours ({error!r}). Move it away and run the sweep again; stored solves are kept."
        ) from None
    return manifest | {key: value for key, value in VERSION_1.items() if key not in manifest}
