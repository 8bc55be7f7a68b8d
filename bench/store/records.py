"""The record of one solve as one line of text: `checksum realization flags JSON`. A torn line fails its checksum."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.errors import BenchError
from ..model.fields import Declared, arrays_of
from ..model.solution import ARRAYS, NUMBERS, Solution

# The flags of a line say what its record holds, so that it need not be parsed to tell.
OK, SOLUTION, MEMORY, USES = 1, 2, 4, 8
REPAIRED = 32
ADVICE = 16  # asked of a worker: check for errors of convention
NOTE = 2**62  # in place of a realization, on a line that speaks of an experiment's rows. Earlier releases pass over it.
ANSWERED = ("ok", "unmet")  # the statuses that are results, not failures
_FLAG_OF_KEY = {
    "precoder": SOLUTION,
    "certificate": SOLUTION,
    "peak_memory_mb": MEMORY,
    "uses": USES,
    "repaired": REPAIRED,
}
Record = dict[str, Any]


def failure(status: str, message: str) -> Record:
    """The record of a solve that gave no result, with its message on one line."""
    printable = "".join(character if character.isprintable() else " " for character in message[:2000])
    return {"status": status, "message": " ".join(printable.split())}


def same_answer(one: Record, other: Record) -> bool:
    """Whether two records agree to nine digits, which allows only for the referee's own rounding."""
    if any(one.get(name) != other.get(name) for name in ("status", "iterations")):
        return False
    first, second = ([*each.get("user_rates", ()), each.get("value", 0.0)] for each in (one, other))
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-9, atol=1e-12)


def encode(realization: int, record: Record) -> bytes:
    """The line for a record."""
    flags = OK if record.get("status") in ANSWERED else 0
    for key, flag in _FLAG_OF_KEY.items():
        if key in record:
            flags |= flag
    body = f"{realization} {flags} {json.dumps(record, separators=(',', ':'))}".encode()
    return b"%08x %s\n" % (zlib.crc32(body), body)


def header(line: bytes) -> tuple[int, int] | None:
    """The realization and the flags, or None if the line is damaged."""
    if line[:9] != b"%08x " % zlib.crc32(line[9:-1]) or not line.endswith(b"\n") or len(line) < 14:
        return None
    _, realization, flags, _ = line.split(b" ", 3)
    return int(realization), int(flags)


def decode(line: bytes) -> Record:
    """The record in a line."""
    return json.loads(line.split(b" ", 3)[3])


def of_solution(solution: Solution, with_arrays: bool) -> Record:
    """The record of a solution's fields, without the algorithm's own sum rate. Its arrays are optional."""
    record: Record = {}
    for name, field in arrays_of(Solution).items():
        value = getattr(solution, name)
        if value is None or name == "sum_rate" or (name in ARRAYS and not with_arrays):
            continue
        try:
            if field.axes == "I" and (np.ndim(value) != 1 or len(value) != np.size(solution.history)):  # type: ignore[arg-type]
                raise ValueError("history and history_s must be vectors of one length")
            record[name] = pack(value, _stored_as(field)) if field.axes else field.kind(value)
        except (TypeError, ValueError, OverflowError) as error:
            raise BenchError(f"the solution's {name} cannot be stored: {error}.") from None
    if with_arrays:
        record["shapes"] = [np.shape(getattr(solution, name)) for name in ARRAYS]
    if with_arrays and solution.variables:
        record["variables"] = {
            name: [each.dtype.str, each.shape, pack(each, each.dtype.str)] for name, each in solution.variables.items()
        }
    return record


def as_solution(record: Record, n_users: int) -> Solution:
    """The solution in a record. Earlier releases stored no shapes."""
    shapes = record.get("shapes", [(-1, n_users), -1, -1])
    arrays: dict[str, Any] = {
        name: unpack(record[name], _stored_as(arrays_of(Solution)[name])).reshape(shape)
        for name, shape in zip(ARRAYS, shapes, strict=False)
    }
    variables = {
        name: unpack(text, dtype).reshape(shape) for name, (dtype, shape, text) in record.get("variables", {}).items()
    }
    numbers: dict[str, Any] = {name: record.get(name) for name in (*NUMBERS, "slots_used", "iterations", "converged")}
    arrays |= {name: unpack(record[name], "<f8") for name in ("history", "history_s") if name in record}
    return Solution(**arrays, **numbers, variables=variables, note=record.get("note", ""))


def _stored_as(field: Declared) -> str:
    return "<c16" if field.kind is complex else "<f8"


def pack(array: ArrayLike, dtype: str) -> str:
    """An array's bytes as text."""
    return base64.b64encode(np.asarray(array, dtype).tobytes()).decode()


def unpack(text: str, dtype: str) -> NDArray[Any]:
    """The flat array that `pack` has written."""
    return np.frombuffer(base64.b64decode(text), dtype)
