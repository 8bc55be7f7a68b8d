"""Where the shipped plugins and configuration are: beside the package in a checkout, inside it in a wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_SHIPPED = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent
ALGORITHMS = _SHIPPED / "algorithms"
CONF = _SHIPPED / "conf"
