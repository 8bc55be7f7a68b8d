"""Keys and their values in words, so that no label or caption has to show a key."""

import json
import re
from typing import Any, NamedTuple

POWER = "the unit of power_db"
FOR_THE_SUM_RATE = "for the sum rate"  # in the label of a baseline that is scored under another objective
LONGEST_VALUE = 60  # characters; a caption only mentions a longer value


class Quantity(NamedTuple):
    """What a key stands for."""

    name: str  # as it stands within a sentence
    unit: str = ""
    symbol: str = ""
    counts: str = ""  # what its value is the number of, in the plural
    when_null: str = ""
    null_is_most: bool = False  # whether null stands for no limit


_KEYS = {
    "power_db": Quantity("transmit power", POWER, "P"),
    "n_elements": Quantity("number of elements", symbol="N", counts="elements"),
    "n_antennas": Quantity("number of antennas", symbol="M", counts="antennas"),
    "n_users": Quantity("number of users", symbol="K", counts="users"),
    "user_antennas": Quantity("number of antennas per user", symbol="A", counts="antennas per user"),
    "n_subcarriers": Quantity("number of subcarriers", symbol="L", counts="subcarriers", when_null="a narrow band"),
    "power_groups": Quantity("number of power budgets", symbol="G", counts="power budgets"),
    "response": Quantity("response of the elements", when_null="ideal elements"),
    "realizations": Quantity("number of realizations", counts="realizations"),
    "train_realizations": Quantity("number of training realizations", counts="training realizations"),
    "rate_target": Quantity("rate target per user", "bpcu", when_null="no rate target"),
    "sinr_target_db": Quantity("SINR target per user", "dB", when_null="no SINR target"),
    "csi_error_db": Quantity("channel estimation error", "dB", when_null="perfect CSI"),
    "amplifier.noise_dbm": Quantity("amplifier noise", "dBm"),
    "amplifier.share": Quantity("surface power share", when_null="an optimised power share"),
    "amplifier.max_gain_db": Quantity("gain limit", "dB", when_null="no gain limit", null_is_most=True),
    "pilots.slots": Quantity(
        "number of pilot slots", symbol="T", counts="pilot slots", when_null="full pilots", null_is_most=True
    ),
    "pilots.coherence": Quantity("coherence length", "slots", when_null="no pilot overhead", null_is_most=True),
    "pilots.power_db": Quantity("pilot power", POWER, when_null="pilots at the transmit power"),
    "pilots.noise_db": Quantity("pilot noise", POWER, when_null="pilots at the users' noise"),
    "pilots.refresh": Quantity("precoder refresh"),
    "pilots.solver": Quantity("solver"),
    "weights": Quantity("weight vector"),
    "channel": Quantity("channel model"),
    "channel.path": Quantity("channel file"),
    "channel.noise_dbm": Quantity("noise power", "dBm"),
}
_BY_ALGORITHM = {
    "variants": Quantity("algorithm"),
    "caps": Quantity("cap on the realizations", counts="realizations", when_null="no cap", null_is_most=True),
    "max_elements": Quantity("limit on the elements", when_null="no limit on the elements", null_is_most=True),
}
_OPTIONS = {
    "max_iter": Quantity("iteration limit", counts="iterations"),
    "tol": Quantity("tolerance"),
    "eps": Quantity("accuracy"),
    "group_size": Quantity("group size", counts="elements per group", when_null="fully connected", null_is_most=True),
    "bits": Quantity("number of phase bits", counts="bits"),
}
_VALUES = {
    ("solver", "interior"): "interior point",
    ("solver", "scs"): "SCS",
    ("solver", "clarabel"): "Clarabel",
    ("transmits", "false"): "reflecting only",
    ("transmits", "true"): "reflecting and transmitting",
    ("reciprocal", "false"): "non-reciprocal",
    ("try_limits", "false"): "published update",
    ("placement", "random"): "users at random places",
    ("placement", "fixed"): "users at fixed places",
}
_UNITS = {
    "db": "dB",
    "dbm": "dBm",
    "dbi": "dBi",
    "m": "m",
    "s": "s",
    "ns": "ns",
    "deg": "°",
    "ghz": "GHz",
    "mhz": "MHz",
    "hz": "Hz",
    "khz": "kHz",
    "w": "W",
    "mw": "mW",
}
_PARTS = {"bs_ris": "BS–surface", "ris_user": "surface–user", "direct": "direct link", "exponent": "path-loss exponent"}
_WORDS = {"bs": "BS", "min": "minimum", "max": "maximum", "rician": "Rician", "snr": "SNR", "sinr": "SINR"}
_POSITION = re.compile(r"channel\.((?:bs|surface)(?:\.\d+(?=\.))?|\w+_users(?:\.\d+)?|receivers\.\w+)(?:\.([012]))?")
_PROPER_NAMES = ("Rician", "Rayleigh", "Shannon", "Jain", "Gaussian", "Fisher", "Doppler", "Nakagami", "Bayesian")


def quantity(key: str) -> Quantity:
    """The quantity of any key. That of a plugin's own key is read from its name, such as `carrier_ghz`."""
    if key in _KEYS:
        return _KEYS[key]
    if place := _POSITION.fullmatch(key):
        owner = in_words(place[1].replace("receivers.", "receiver ").replace("users.", "user "))
        return Quantity(f"{owner} position" + (f" in {'xyz'[int(place[2])]}" if place[2] else ""), "m")
    group, *parts = key.split(".")
    if group in _BY_ALGORITHM:
        return _BY_ALGORITHM[group]
    if group == "options" and len(parts) > 1:
        if parts[1] in _OPTIONS:
            return _OPTIONS[parts[1]]
        parts = parts[1:]
    elif group not in ("channel", "objective_options", "response_options") or not parts:
        parts = [group, *parts]
    stem, _, ending = parts[-1].rpartition("_")
    unit = _UNITS.get(ending, "") if stem else ""
    parts[-1] = stem if unit else parts[-1]
    name = " ".join(_PARTS.get(part) if group == "channel" and part in _PARTS else in_words(part) for part in parts)  # type: ignore[misc]
    if re.match(r"n(um)? ", name):
        return Quantity(f"number of {name.partition(' ')[2]}", counts=name.partition(" ")[2])
    is_plural = re.search(r"[^suiap]s$|steps$", name) and not unit
    return Quantity(f"number of {name}", counts=name) if is_plural else Quantity(name, unit)


def in_words(name: str) -> str:
    """A name such as `least_gain` as words."""
    return " ".join(_WORDS.get(word, word) for word in name.split("_") if word) or name


def short_phrase(key: str, value: Any, power_unit: str = "dB") -> str:
    """One setting as a part of a label, such as "20 iterations" or "rate target per user 2 bpcu"."""
    about = quantity(key)
    return _special_phrase(key, value) or f"{_plain_name(about)} {amount(key, value, power_unit)}"


def long_phrase(key: str, value: Any, power_unit: str = "dB") -> str:
    """One setting as a part of a sentence, such as "a transmit power of 20 dB"."""
    name, text = _plain_name(quantity(key)), amount(key, value, power_unit)
    if special := _special_phrase(key, value):
        return special
    owner, is_position = name.removesuffix(" position"), name.endswith(" position") and isinstance(value, list)
    if is_position and isinstance(value[0], list):
        owners = owner if len(value) == 1 or owner.endswith("s") or "receiver" in owner else f"{owner}s"
        return f"{len(value)} {owners}" if len(text) > LONGEST_VALUE else f"the {owners} at {text[1:-3]} m"
    if len(text) > LONGEST_VALUE:
        return f"a custom {name}"
    if is_position:
        return f"the {owner} at {text}"
    if isinstance(value, str):
        return f"the {name} “{text}”"
    return f"{'an' if re.match('[aeio]|SNR|SINR', name) else 'a'} {name} of {text}"


def amount(key: str, value: Any, power_unit: str = "dB") -> str:
    """A value with its unit."""
    unit = quantity(key).unit.replace(POWER, power_unit)
    return _value(value) + ("" if isinstance(value, str) or not unit else unit if unit == "°" else f" {unit}")


def capitalised(text: str) -> str:
    """The text as it begins a sentence or a label."""
    return text[:1].upper() + text[1:]


def within_sentence(label: str) -> str:
    """A label as it stands within a sentence. An acronym or a proper name keeps its capitals."""
    first = re.match(r"[^\s,]*", label)[0]  # type: ignore[index]
    keeps_capital = not first[1:].islower() or first.startswith(_PROPER_NAMES)
    return label if keeps_capital else label[:1].lower() + label[1:]


def _plain_name(about: Quantity) -> str:
    """The name of a quantity whose value has turned out to be no count, although its key is a plural."""
    return about.name.removeprefix("number of ")


def _special_phrase(key: str, value: Any) -> str:
    """The words for a value that is no amount of something: null, a switch, a choice that has a name, or a count."""
    about = quantity(key)
    if value is None or value != value:
        return about.when_null or f"default {_plain_name(about)}"
    if known := _VALUES.get((key.rpartition(".")[2], str(value).lower())):
        return known
    if isinstance(value, bool):
        return _plain_name(about) if value else f"no {_plain_name(about)}"
    if isinstance(value, list | tuple) and not value:
        return f"no {about.name.removesuffix(' position')}"
    if about.counts and isinstance(value, int | float) and value % 1 == 0:
        singular = re.sub(r"(?<=ss)es\b|s\b", "", re.sub(r"ies\b", "y", about.counts), count=1)
        return f"{_value(value)} {singular if value == 1 else about.counts}"
    return ""


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_value, value))})"
    if isinstance(value, dict):
        return f"({', '.join(f'{in_words(str(name))} {_value(each)}' for name, each in value.items())})"
    if isinstance(value, bool) or value is None:
        return json.dumps(value)
    if isinstance(value, int | float):
        text = f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 and value % 1 == 0 else f"{value:.10g}"
        return re.sub(r"^-", "−", text)
    return str(getattr(value, "__name__", value))
