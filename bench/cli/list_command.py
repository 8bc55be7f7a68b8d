"""List the algorithms with their hardware and their options, the objectives, metrics, responses and channels."""

import argparse
from collections.abc import Mapping

from ..channels import SOURCES
from ..config.compose import compose_sweep
from ..model.metrics import METRICS
from ..model.objectives import OBJECTIVES
from ..model.responses import IDEAL, RESPONSES
from ..plan.answers import register_answers
from ..plan.entries import load_settings
from ..registry.channel_models import CHANNEL_MODELS
from ..registry.discovery import list_algorithms
from ..registry.options import REQUIRED, Option, options_of
from ..run.session import tell


def main(arguments: list[str]) -> int:
    """Run the command with these arguments, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m bench list", description=__doc__)
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="'plugins=[mine.py]' lists yours too")
    settings = compose_sweep(parser.parse_args(arguments).keys).jobs[0].settings
    problems = load_settings(settings)
    for name, path in settings.answers.items():
        register_answers(name, path)
    for algorithm in list_algorithms():
        kinds = ["estimator" if algorithm.estimates else f"surface {algorithm.surface}"]
        kinds += ["from pilots"] if algorithm.knows == "pilots" else []
        print(f"{algorithm.name}: {', '.join([algorithm.label, *kinds])}{', learned' if algorithm.train else ''}")
        objectives = f"objectives: {' '.join(algorithm.objectives)}" + "".join(f"; takes {x}" for x in algorithm.takes)
        for line in filter(None, (algorithm.about, _options(algorithm.options), objectives, algorithm.missing)):
            print(f"    {line}")
    print("\nSet an option as options.ALGORITHM.OPTION=VALUE.\n")
    for each in OBJECTIVES.values():
        own = f"; objective_{_options(options_of(each.function, skip=3))}" if each.defaults else ""
        print(f"objective={each.name}: {'the most' if each.maximise else 'the least'} of '{each.label}'{own}")
    print(f"\nmetrics=[{','.join(METRICS)}]")
    print(f"\nresponse={IDEAL}")
    for name, response in RESPONSES.items():
        print(f"response={name}, response_{_options(options_of(response.function, skip=3))}")
    print(f"\nchannel={'|'.join(SOURCES)}: --cfg job shows their keys")
    for model in CHANNEL_MODELS.values():
        print(f"channel={model.name}, {_options(model.options)}")
    tell(problems)
    return 0


def _options(options: Mapping[str, Option]) -> str:
    words = [name if option.default is REQUIRED else f"{name}={option.default}" for name, option in options.items()]
    return f"options: {' '.join(words) or 'none'}"
