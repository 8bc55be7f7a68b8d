"""Facts about this machine and this installation."""

import os
import platform
import re
import resource
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, version
from pathlib import Path

from . import locations

_PACKAGES = ("star-ris-bench", "numpy", "scipy", "numba", "cvxpy", "scs", "clarabel", "pymanopt", "hydra-core")


def allowed_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, int(os.environ.get("SLURM_CPUS_PER_TASK", cores)))


def reset_peak_memory() -> None:
    with suppress(OSError):  # Linux only; elsewhere the peak includes start-up.
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory_mb() -> float:
    """The most that this process has held in RAM, interpreter and libraries included."""
    if found := _proc("self/status", "VmHWM"):
        return int(found.split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


@cache
def provenance() -> dict[str, object]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    cpu = _proc("cpuinfo", "model name") or platform.processor() or platform.machine()
    return {"versions": versions, "commit": _commit(), "cpu": cpu, "cores": allowed_cores()}


def _proc(name: str, field: str) -> str | None:
    with suppress(OSError):
        if found := re.search(rf"^{field}\s*:\s*(.*)$", Path("/proc", name).read_text(errors="replace"), re.MULTILINE):
            return found[1]
    return None


def _commit() -> str | None:
    """Of this product, not of whatever repository the user works in."""
    with suppress(OSError, subprocess.CalledProcessError, PackageNotFoundError):
        if not (locations.PACKAGE.parent / ".git").exists():
            origin = distribution("star-ris-bench").read_text("direct_url.json") or ""
            return found[1] if (found := re.search(r'"commit_id":\s*"(\w+)"', origin)) else None
        head, edits = (
            subprocess.check_output(["git", *words], cwd=locations.PACKAGE.parent, text=True, stderr=subprocess.DEVNULL)
            for words in (["rev-parse", "HEAD"], ["status", "--porcelain", "bench", "algorithms", "conf"])
        )
        return head.strip() + ("-dirty" if edits else "")
    return None
