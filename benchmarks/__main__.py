"""Run all benchmarks, or those that are named."""

import argparse
import os
import platform
from pathlib import Path

from benchmarks import command, kernel, mix, models, operation, release, research

BENCHMARKS = {
    "kernel": kernel.kernel,
    "mix": mix.mix,
    "series": mix.series,
    "activation": mix.activation,
    "scaling": kernel.scaling,
    "run": command.whole_run,
    "zones": command.zones,
    "reading": command.reading,
    "verify": models.verify,
    "exact": models.exact,
    "models": models.models,
    "portfolio": models.portfolio,
    "publish": operation.publish,
    "site": operation.site_check,
    "sweep": research.sweep,
    "backtest": research.own_backtest,
    "contracts": command.contracts,
    "release": release.release,
}


def parse_arguments() -> argparse.Namespace:
    """Read the command line, and refuse an unknown benchmark or a folder without prices."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(BENCHMARKS)}")
    parser.add_argument(
        "--test-data",
        type=Path,
        default=os.environ.get("REVENUE_INDEX_TEST_DATA", "../shared"),
        help="a folder with market_data and reference",
    )
    arguments = parser.parse_args()

    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"unknown benchmark {name}")
    if not (arguments.test_data / "market_data").is_dir():
        parser.error(f"{arguments.test_data} has no market_data. Name a folder with real prices with --test-data.")
    return arguments


def main() -> None:
    """Describe the machine, and run each benchmark under its docstring."""
    arguments = parse_arguments()
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.names or BENCHMARKS:
        benchmark = BENCHMARKS[name]
        print(f"\n{name}: {benchmark.__doc__}", flush=True)
        benchmark(arguments.test_data.resolve())


main()
