"""The command line. Each command is the `main` of the module of its name, imported when needed."""

import errno
import importlib
import io
import os
import signal
import sys

from ..model.errors import BenchError, unknown

COMMANDS = ("list", "check", "figures", "export", "verify", "calibrate", "claims")
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

HELP = """\
star-ris-bench compares sum-rate optimisers for a multi-user downlink aided by a STAR-RIS.
Every algorithm gets the same channels, and one referee checks and scores all answers.

Usage: python -m bench [+sweep=NAME] [KEY=VALUE ...]    solve, or resume; without +sweep, one point
       python -m bench COMMAND [--help]

Sweeps: power, elements, runtime, convergence, race, scaling, hardware, or your own conf/sweep/NAME.yaml

Keys:
  power_db=5,15  n_elements=40  n_antennas=8    the point; several values sweep it
  realizations=100  seed=0
  'algorithms=[element_star,dual_star]'
  options.element_star.passes=1                 an option of one algorithm
  variants.quick=dual_star                      a second name, to run it with other options
  caps.cvx_sdr=10  full=true                    more realizations for a slow algorithm, or all for all
  'plugins=[mine.py]'                           your own algorithms
  channel=paper|umi|rician|file                 with channel.path=FILE for a .npz or .mat
  output=DIR  workers=2  timeout_s=3600  save_solutions=true
  shards=8 hydra/launcher=submitit_slurm        on a cluster

Commands:
  list         the algorithms and their options
  check        run a plugin on the edge cases
  figures      draw the figures and the report of every run under a folder
  export       write generated channels to a .npz or .mat file
  verify       referee a run's saved solutions again
  calibrate    fit channel=paper to the paper's curves
  claims       test the paper's claims against a set of runs

--cfg job shows every key. --config-dir DIR adds a folder like conf/. --hydra-help lists Hydra's other flags.
"""


def main(arguments: list[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(arguments)
    except BenchError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("\nInterrupted. Finished solves are stored, and the same command resumes.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "Free some disk space" if full else "Check the path and its permissions"
        print(f"error: {error}. {cure}, and run the same command again; finished solves are kept.", file=sys.stderr)
        return FAILED


def _dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else "="
    if first in COMMANDS:
        return importlib.import_module(f".{first}_command", __name__).main(arguments[1:])
    if first == "help" or {"-h", "--help"} & set(arguments):
        print(HELP, end="")
        return 0
    if first.isidentifier():
        raise BenchError(f"{unknown('command', first, COMMANDS)} A sweep is named as +sweep=NAME.")
    from .run_command import main as run

    return run(arguments)
