"""The text of `python -m bench --help`. Its lists are made from what exists."""

import textwrap
from collections.abc import Iterable
from pathlib import Path

from .. import locations
from ..channels import SOURCES
from ..model.objectives import OBJECTIVES
from . import COMMANDS

WIDTH = 110
HELP = """\
star-ris-bench compares optimisers for a multi-user downlink aided by a STAR-RIS.
Every algorithm gets the same channels, and one referee checks and scores all answers.

Usage: python -m bench [+sweep=NAME] [KEY=VALUE ...]    solve, or resume; without +sweep, one point
       python -m bench COMMAND [--help]

{sweeps}
{channels}

Keys (several values, as in 5,15 or 0:10:40, make any key an axis):
  power_db=20  n_elements=40  n_antennas=8  n_users=5  realizations=100  seed=0
  'algorithms=[element_star,dual_star]'
  options.element_star.passes=1                 an option of one algorithm
  variants.quick=dual_star                      a second name, to run it with other options
  caps.cvx_sdr=10  full=true                    more realizations for a slow algorithm, or all for all
  'plugins=[mine.py,yours.m]'                   your own algorithms, channel models and objectives
  answers.theirs=answers.mat                    answers computed elsewhere, as an algorithm
  channel=umi                                   or channel=file channel.path=FILE, for a .npz, .mat, .h5 or folder
  objective={objectives}     with rate_target=BPCU or sinr_target_db=DB
  csi_error_db=-20                              imperfect CSI
  'algorithms=[lmmse]' pilots.slots=50          channel estimation; pilots.coherence=500 charges its overhead
  ceiling=true                                  a certified bound on every algorithm
  output=DIR  workers=2  timeout_s=3600  save_solutions=true
  shards=8 hydra/launcher=submitit_slurm        on a cluster

Commands:
{commands}

--cfg job shows every key. --config-dir DIR adds a folder like conf/. --hydra-help lists Hydra's other flags.
"""


def help_text() -> str:
    """The text, with the sweeps and the channels that exist here."""
    return HELP.format(
        sweeps=_listed("Sweeps", _yaml_names("sweep"), "conf/sweep/NAME.yaml"),
        channels=_listed("Channels", [*SOURCES, *_yaml_names("channel")], "conf/channel/NAME.yaml or channel model"),
        objectives="|".join(OBJECTIVES),
        commands="\n".join(f"  {name:<12} {purpose}" for name, purpose in COMMANDS.items()),
    )


def _yaml_names(group: str) -> list[str]:
    """The shipped files of a group, and those in the conf/ of the current folder."""
    folders = locations.CONF / group, Path("conf", group)
    return sorted(path.stem for folder in folders for path in folder.glob("*") if path.suffix in (".yaml", ".yml"))


def _listed(title: str, names: Iterable[str], own: str) -> str:
    text = f"{title}: {', '.join(dict.fromkeys(names))}, or your own {own}"
    return textwrap.fill(text, WIDTH, subsequent_indent=" " * (len(title) + 2))
