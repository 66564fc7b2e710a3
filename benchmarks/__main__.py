import argparse
import os
import platform
from pathlib import Path

from benchmarks import command, kernel, mix, models, operation, release, research

ALL = {
    "kernel": kernel.kernel,
    "mix": mix.mix,
    "series": mix.series,
    "activation": mix.activation,
    "scaling": kernel.scaling,
    "run": command.whole_run,
    "zones": command.zones,
    "reading": command.reading,
    "verify": models.verify,
    "models": models.models,
    "portfolio": models.portfolio,
    "publish": operation.publish,
    "sweep": research.sweep,
    "release": release.release,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(ALL)}")
parser.add_argument(
    "--test-data",
    type=Path,
    default=os.environ.get("REVENUE_INDEX_TEST_DATA", "../shared"),
    help="a folder with market_data and reference",
)
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(ALL):
    parser.error(f"unknown benchmark {min(unknown)}")
if not (arguments.test_data / "market_data").is_dir():
    parser.error(f"{arguments.test_data} has no market_data. Name a folder with real prices with --test-data.")
print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in arguments.names or ALL:
    print(f"\n{name}: {ALL[name].__doc__}", flush=True)
    ALL[name](arguments.test_data.resolve())
