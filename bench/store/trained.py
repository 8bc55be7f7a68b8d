"""A learned method's model, in `store/EXPERIMENT/model.bin`.

It is a pickle, and unpickling runs code. So it is signed with a key in the user's own cache, and a model that anyone
else wrote counts as absent.
"""

import hashlib
import hmac
import io
import json
import os
import pickle
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from typing_extensions import override

from .. import locations
from ..changes.uses import Dependencies
from ..files import locked, replacing
from ..model.errors import BenchError
from ..registry.discovery import current_digest
from .experiments import Experiment
from .log import STORE


class Trained(NamedTuple):
    """A pickled model, with the time and the files of its training."""

    pickled: bytes
    train_s: float
    uses: Dependencies  # by the training
    # The files that the training wrote, each with its digest then; or with none, if another one may have written it.
    outputs: Mapping[str, str] = {}

    def model(self, folder: Path = Path(), on_restored: Callable[[list[Path]], object] | None = None) -> Any:
        """The unpickled model.

        The checkpoint files that it names are written under `folder`, and `on_restored` is called with their paths.
        """

        class Restorer(pickle.Unpickler):
            def persistent_load(self, packed: bytes) -> str | Path:
                kind, name, files = pickle.loads(packed)
                top = folder.absolute() / f"files-{hashlib.sha256(packed).hexdigest()[:12]}" / name
                for path, data in ((top / inner, data) for inner, data in files.items()):
                    if not path.exists() or path.read_bytes() != data:
                        path.parent.mkdir(parents=True, exist_ok=True)
                        with replacing(path) as temporary:
                            temporary.write_bytes(data)
                if on_restored:
                    on_restored([top / inner for inner in files])
                return kind(top)

        return Restorer(io.BytesIO(self.pickled)).load()


class CheckpointPickler(cloudpickle.Pickler):
    """A pickler that includes any checkpoint file that the model names and that is newer than `since`."""

    def __init__(self, since: float) -> None:
        self.buffer, self.since, self.carried = io.BytesIO(), since, False
        super().__init__(self.buffer)

    @override
    def persistent_id(self, value: object) -> bytes | None:
        if not isinstance(value, str | Path) or not self._is_new(value):
            return None
        top = Path(value)
        if not all(map(self._is_new, top.rglob("*"))):  # A folder that holds more is no checkpoint.
            return None
        self.carried = True
        files = {str(path.relative_to(top)): path.read_bytes() for path in (top, *top.rglob("*")) if path.is_file()}
        return pickle.dumps((Path if isinstance(value, Path) else str, top.name, files))

    def _is_new(self, path: str | Path) -> bool:
        try:
            return os.stat(path).st_mtime >= self.since
        except (OSError, ValueError):
            return False


def model_path(experiment: Experiment) -> Path:
    """The file of an experiment's model."""
    return experiment.folder / STORE / experiment.key / "model.bin"


def pickled(model: Any, pickler: CheckpointPickler | None = None) -> bytes:
    """The model as bytes."""
    try:
        if pickler is None:
            return cloudpickle.dumps(model)
        pickler.dump(model)
        return pickler.buffer.getvalue()
    except Exception as error:
        raise BenchError(f"its model cannot be stored ({error}). Return arrays, or an object that pickles.") from None


def save_model(experiment: Experiment, trained: Trained) -> None:
    """Sign and store a model."""
    body = (
        json.dumps([experiment.key, trained.train_s, trained.uses, trained.outputs]).encode() + b"\n" + trained.pickled
    )
    with replacing(model_path(experiment)) as temporary:
        temporary.write_bytes(_signature(body) + body)


def load_model(experiment: Experiment) -> Trained | None:
    """The stored model, if this user stored it for this experiment and nothing that its training used has changed."""
    data = model_path(experiment).read_bytes() if model_path(experiment).is_file() else b""
    if not hmac.compare_digest(data[:32], _signature(data[32:])):
        return None
    header, _, payload = data[32:].partition(b"\n")
    key, train_s, uses, *outputs = json.loads(header)
    current = all(current_digest(name, experiment.entry.file) in (digest, None) for name, digest in uses.items())
    return Trained(payload, train_s, uses, *outputs) if current and key == experiment.key else None


def set_model_aside(experiment: Experiment) -> None:
    """Rename a stale model's file, so that it is trained again."""
    if model_path(experiment).exists():
        model_path(experiment).replace(model_path(experiment).with_suffix(".stale"))


def _signature(body: bytes) -> bytes:
    path = locations.user_cache() / "model.key"
    with locked(path.with_suffix(".lock")):
        if not path.exists():
            with replacing(path) as temporary:
                temporary.touch(0o600)
                temporary.write_bytes(secrets.token_bytes(32))
    return hmac.digest(path.read_bytes(), body, "sha256")
