"""The fixtures of all tests."""

import gc
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from forked import run_forked
from hypothesis import settings

import bench
from bench.registry.discovery import borrowed

gc.set_threshold(100_000)  # as the command line does: compiling makes many objects and little garbage
bench.load_plugins()  # makes `bench_algorithms` importable
settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Users have .pyc files, which can be stale.
# The tests' problems are so small that JAX takes longer to optimise their machine code than to run it.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
EXAMPLE_PROBLEMS = (
    *("energy_efficiency", "secrecy", "sensing", "power_transfer", "rate_splitting", "practical_phase"),
    *("noma", "movable_antennas", "tree_connected", "uplink", "multicast", "antenna_selection", "measured_element"),
)
PLUGIN = """\
import os, time
import numpy as np
import bench

@bench.algorithm({name!r}, {keywords})
def method(problem, rng, *, scale: float = 1.0):
{body}
    reflect, transmit = bench.get_surface("es").random(problem.n_elements, rng)
    precoder = problem.effective_channel(reflect, transmit).conj().T
    precoder *= scale * np.sqrt(problem.power) / (np.linalg.norm(precoder) or 1)
    return bench.Solution(precoder, reflect, transmit)
"""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the tests that run whole commands, and orders the others for a cold cache of compiled code.

    Each of two processes compiles some of the kernels, before the tests that need all of them.
    """
    groups = {
        "test_rate_targets": "diagonal",
        "test_every_algorithm": "diagonal",
        "test_bd_active_mimo_solvers": "others",
        "test_bd_active_mimo_models": "others",
        "test_wideband_solvers": "others",
    }
    first = list(groups)
    items.sort(key=lambda item: first.index(item.path.stem) if item.path.stem in first else len(first))
    for item in items:
        if item.path.stem in groups:
            item.add_marker(pytest.mark.xdist_group(groups[item.path.stem]))
        if "user" in item.fixturenames or item.path.parent.name == "auto":  # JAX compiles anew in each process.
            item.add_marker(pytest.mark.slow)


def completed(words):
    """A sweep has one worker and no replay unless the test names them, since a process takes a second to start."""
    words = list(map(str, words))
    is_sweep = words and "=" in words[0] and not any(word.startswith("-") for word in words)
    named = {word.partition("=")[0] for word in words}
    return words + [word for word in ("workers=1", "replay=false") if is_sweep and word.partition("=")[0] not in named]


def expect(code, returned, text):
    assert returned == code, text
    assert "Traceback" not in text, text
    return text


class User:
    """Works the real command line in a folder of its own."""

    def __init__(self, folder, python=sys.executable):
        self.folder, self.python = folder, python

    def start(self, *words, **keywords):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        return subprocess.Popen([self.python, "-m", "bench", *completed(words)], cwd=self.folder, **pipes, **keywords)

    def finish(self, process, code=0):
        text = "".join(process.communicate(timeout=400))
        return expect(code, process.returncode, text)

    def run(self, *words, code=0, **keywords):
        """With an interpreter or an environment of its own, it starts from nothing. So do Hydra's launchers."""
        if keywords or self.python != sys.executable or any(str(word).startswith(("-", "hydra")) for word in words):
            return self.finish(self.start(*words, **keywords), code)
        return expect(code, *run_forked(completed(words), self.folder))

    def table(self, output="out", name="runs"):
        return pd.read_csv(self.folder / output / f"{name}.csv")

    def rates(self, output="out"):
        return (
            self.table(output).set_index(["algorithm", "power_db", "n_elements", "realization"]).sum_rate.sort_index()
        )

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    def plugin(self, name="mine", body="pass", keywords=""):
        """A matched filter that first runs `body`, on line 7. Returns the word that loads it."""
        self.write(f"{name}.py", PLUGIN.format(name=name, keywords=keywords, body=textwrap.indent(body, "    ")))
        return f"plugins=[{name}.py]"


@pytest.fixture(autouse=True)
def _own_registry():
    """Forgets what a test has registered, so that its names cannot clash with those of the next in that process."""
    with borrowed():
        yield


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


@pytest.fixture(scope="module")
def examples():
    """Registers the example problems for the tests of one file."""
    with borrowed():
        assert not bench.load_plugins(EXAMPLES / f"{name}.py" for name in EXAMPLE_PROBLEMS)
        yield


@pytest.fixture
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data in ../shared/data is not distributed with the project")
    return folder
