"""What a grid battery could have earned in the power markets of Germany and other European zones.

>>> import revenue_index as ri
>>> daily = ri.compute(ri.load_prices("market_data")).daily

The names in `__all__`, with `revenue_index.models` and `revenue_index.portfolio`, are the public interface.
Each is imported on first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

if TYPE_CHECKING:
    from revenue_index.config import Battery, Settings, load_settings
    from revenue_index.index.compute import compute
    from revenue_index.index.result import Result
    from revenue_index.notebook.plots import plot_sweep
    from revenue_index.prices.fetch.run import fetch
    from revenue_index.prices.generated import generate_prices
    from revenue_index.prices.inspection import coverage, reading_plan
    from revenue_index.prices.load import load_prices, make_prices
    from revenue_index.prices.model import Prices
    from revenue_index.publishing.publish import publish
    from revenue_index.report.benchmark import write_benchmark
    from revenue_index.report.site import write_report
    from revenue_index.results.folder import write_result
    from revenue_index.results.rerun import rerun
    from revenue_index.results.run import run
    from revenue_index.results.stored import read_published, read_restatements
    from revenue_index.studies.benchmark.run import benchmark
    from revenue_index.studies.comparison import compare
    from revenue_index.studies.explanation import explain
    from revenue_index.studies.hindsight import measure_capture
    from revenue_index.studies.sweeps.run import sweep
    from revenue_index.verification.verify import verify

__version__ = PACKAGE_VERSION
__all__ = [
    "METHOD_VERSION",
    "Battery",
    "InputError",
    "Prices",
    "Result",
    "RevenueIndexError",
    "Settings",
    "benchmark",
    "compare",
    "compute",
    "coverage",
    "explain",
    "fetch",
    "generate_prices",
    "load_prices",
    "load_settings",
    "make_prices",
    "measure_capture",
    "plot_sweep",
    "publish",
    "read_published",
    "read_restatements",
    "reading_plan",
    "rerun",
    "run",
    "sweep",
    "verify",
    "write_benchmark",
    "write_report",
    "write_result",
]

_MODULES = {
    "config": ("Battery", "Settings", "load_settings"),
    "index.compute": ("compute",),
    "index.result": ("Result",),
    "notebook.plots": ("plot_sweep",),
    "prices.inspection": ("coverage", "reading_plan"),
    "prices.fetch.run": ("fetch",),
    "prices.generated": ("generate_prices",),
    "prices.load": ("load_prices", "make_prices"),
    "prices.model": ("Prices",),
    "results.stored": ("read_published", "read_restatements"),
    "publishing.publish": ("publish",),
    "results.rerun": ("rerun",),
    "results.run": ("run",),
    "report.site": ("write_report",),
    "report.benchmark": ("write_benchmark",),
    "studies.benchmark.run": ("benchmark",),
    "results.folder": ("write_result",),
    "studies.comparison": ("compare",),
    "studies.explanation": ("explain",),
    "studies.hindsight": ("measure_capture",),
    "studies.sweeps.run": ("sweep",),
    "verification.verify": ("verify",),
}

if not TYPE_CHECKING:  # so that a type checker still flags a misspelt name

    def __getattr__(name: str) -> object:
        if name in ("models", "portfolio"):
            return import_module(f"{__name__}.{name}")
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "models", "portfolio"]
