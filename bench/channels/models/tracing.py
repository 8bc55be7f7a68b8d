"""Traces a scene with Sionna RT, once: the rays are kept in the user's cache.

The tracer runs in a process of its own, since it ends the process if LLVM does not suit it.
"""

import hashlib
import importlib.metadata
import importlib.util
import json
import subprocess
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import locations
from ...changes.uses import file_digest, unwatched
from ...files import locked, replacing
from ...model.errors import BenchError, unknown
from .scene_files import scene_files

FREE_SPACE = "free_space"
# Sionna takes two paths for one if their hashes fall on the same entry of a table, which all receivers of a call share.
# Its own 10⁶ entries lose a few percent of the paths. This size is a prime, and takes 270 MB.
HASH_TABLE_SIZE = 33_554_467
Traced = dict[str, NDArray[Any]]  # for each sender S: S_gains, S_delays, S_departure and S_arrival


def traced(scene: str, job: dict[str, Any]) -> Traced:
    """`job` has the solver's arguments, the frequency, and each sender's position and batches of receivers.

    A batch is the positions that one call of the tracer takes, and how many of them are wanted, from the first.
    """
    spec = importlib.util.find_spec("sionna")
    shipped = next(
        (
            path
            for place in (spec and spec.submodule_search_locations) or ()
            if (path := Path(place, "rt", "scenes")).is_dir()
        ),
        None,
    )
    if shipped is None:
        raise BenchError("channel=raytraced needs Sionna RT. Run: pip install sionna-rt (the extra 'raytraced').")
    names = [FREE_SPACE, *(path.stem for path in shipped.glob("*/*.xml"))]
    file = shipped / scene / f"{scene}.xml" if scene in names else Path(scene).expanduser().resolve()
    if scene != FREE_SPACE and not file.is_file():
        raise BenchError(f"channel.scene is no Mitsuba .xml file, and an {unknown('scene', scene, names)}")
    parts = [] if scene == FREE_SPACE else scene_files(file)
    causes = json.dumps([job, "with delays", list(map(file_digest, parts)), importlib.metadata.version("sionna-rt")])
    path = locations.user_cache() / f"rays-{hashlib.sha256(causes.encode()).hexdigest()[:20]}.npz"
    with unwatched(), locked(path.with_suffix(".lock")):
        if not path.exists():
            print(f"Tracing {scene}. That can take a few minutes, and is done only once.", file=sys.stderr)
            with replacing(path) as temporary:
                _trace_apart(job | {"file": str(file) if parts else None, "output": str(temporary)})
        return _read(path)


@lru_cache(maxsize=4)
def _read(path: Path) -> Traced:
    with np.load(path, allow_pickle=False) as file:
        return dict(file)


def _trace_apart(job: dict[str, Any]) -> None:
    done = subprocess.run([sys.executable, "-m", __name__], input=json.dumps(job), capture_output=True, text=True)
    if done.returncode:
        last = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1][:400]
        if "llvm" in done.stderr.lower().replace("llvm_ad", ""):
            raise BenchError(
                f"Sionna RT needs LLVM 19 or later to trace on a CPU. Run: apt install libllvm19, or set "
                f"DRJIT_LIBLLVM_PATH to its library. It said: {last}"
            )
        if "frequency" in last.lower():
            raise BenchError(
                f"a material of the scene is not defined at channel.carrier_ghz={job['carrier_ghz']:g}. Choose a "
                f"frequency within its range, or give the scene another material. Sionna RT said: {last}"
            )
        raise BenchError(f"Sionna RT could not trace the scene: {last} Check its meshes and radio materials.")


def _trace(job: dict[str, Any]) -> Traced:
    """Between isotropic, vertically polarised antennas."""
    import drjit
    import sionna.rt as rt
    from sionna.rt.path_solvers.sb_candidate_generator import SBCandidateGenerator

    drjit.set_thread_count(1)  # Threads race for the table of paths, and would not always keep the same ones.
    SBCandidateGenerator.MIN_SPEC_COUNT_SIZE = HASH_TABLE_SIZE
    scene = rt.load_scene(job["file"], merge_shapes=False)
    scene.frequency = job["carrier_ghz"] * 1e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    found = {"outlines": _outlines(scene.mi_scene.shapes())}
    for sender, (position, batches) in job["senders"].items():
        receivers = [
            rays for places, wanted in batches for rays in _trace_batch(scene, position, places, job["solver"])[:wanted]
        ]
        for quantity in receivers[0]:
            found[f"{sender}_{quantity}"] = _stacked([rays[quantity] for rays in receivers])
    return found


def _trace_batch(scene: Any, sender: list[float], places: list[list[float]], solver: dict[str, Any]) -> list[Traced]:
    """For each place, the gains, the delays and the directions of its rays, with the earliest first."""
    import sionna.rt as rt

    devices = [rt.Transmitter("sender", sender), *(rt.Receiver(f"r{n}", place) for n, place in enumerate(places))]
    scene.add(devices)
    paths = rt.PathSolver()(scene, **solver)
    gains, delays = (each.reshape(len(places), -1) for each in paths.cir(normalize_delays=False, out_type="numpy"))
    quantities = {"gains": gains, "delays": delays}
    for end, angles in (("departure", (paths.theta_t, paths.phi_t)), ("arrival", (paths.theta_r, paths.phi_r))):
        zenith, azimuth = (each.numpy().reshape(gains.shape) for each in angles)
        directions = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
        quantities[end] = np.stack(directions, axis=-1)
    for device in devices:
        scene.remove(device.name)
    traced_places = []
    for row in range(len(places)):
        order = np.argsort(delays[row], kind="stable")
        order = order[gains[row, order] != 0]
        traced_places.append({name: values[row, order] for name, values in quantities.items()})
    return traced_places


def _stacked(rows: list[NDArray[Any]]) -> NDArray[Any]:
    """The receivers' rays as one array, with zeros after those of a receiver that has fewer."""
    stacked = np.zeros((len(rows), max(1, *map(len, rows)), *rows[0].shape[1:]), rows[0].dtype)
    for target, row in zip(stacked, rows, strict=True):
        target[: len(row)] = row
    return stacked


def _outlines(shapes: list[Any]) -> NDArray[Any]:
    """The convex footprint of all that stands over a metre high, as corners (x, y), with NaN after each."""
    from scipy.spatial import ConvexHull

    corners = [np.empty((0, 2))]
    for vertices in (np.array(shape.vertex_positions_buffer()).reshape(-1, 3) for shape in shapes):
        if np.ptp(vertices[:, 2]) > 1:
            around = ConvexHull(np.tile(vertices[:, :2], (2, 1)), qhull_options="QJ").vertices % len(vertices)
            corners += [vertices[[*around, around[0]], :2], np.full((1, 2), np.nan)]
    return np.concatenate(corners)


if __name__ == "__main__":
    given = json.load(sys.stdin)
    with open(given["output"], "wb") as output:
        np.savez(output, allow_pickle=False, **_trace(given))
