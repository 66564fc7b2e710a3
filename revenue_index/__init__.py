"""What a grid battery could have earned in the power markets of Germany and other European zones.

>>> import revenue_index as ri
>>> daily = ri.compute(ri.load_prices("market_data")).daily

The names in `__all__`, with `revenue_index.models` and `revenue_index.portfolio`, are the public interface.
Each is imported on first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from revenue_index.versions import PACKAGE_VERSION

__version__ = PACKAGE_VERSION

# A new public name goes into both branches: the first serves editors and type checkers, and the second Python itself.
if TYPE_CHECKING:
    from revenue_index.config import Battery as Battery
    from revenue_index.config import Settings as Settings
    from revenue_index.config import load_settings as load_settings
    from revenue_index.errors import InputError as InputError
    from revenue_index.errors import RevenueIndexError as RevenueIndexError
    from revenue_index.index.compute import compute as compute
    from revenue_index.index.result import Result as Result
    from revenue_index.notebook.plots import plot_sweep as plot_sweep
    from revenue_index.prices.fetch.run import fetch as fetch
    from revenue_index.prices.generated import generate_prices as generate_prices
    from revenue_index.prices.inspection import coverage as coverage
    from revenue_index.prices.inspection import reading_plan as reading_plan
    from revenue_index.prices.load import load_prices as load_prices
    from revenue_index.prices.load import make_prices as make_prices
    from revenue_index.prices.model import Prices as Prices
    from revenue_index.publishing.publish import publish as publish
    from revenue_index.report.benchmark import write_benchmark as write_benchmark
    from revenue_index.report.contracts import write_contracts as write_contracts
    from revenue_index.report.month.write import write_month_report as write_month_report
    from revenue_index.report.own_backtest import write_backtest as write_backtest
    from revenue_index.report.site import write_report as write_report
    from revenue_index.results.folder import write_result as write_result
    from revenue_index.results.rerun import rerun as rerun
    from revenue_index.results.run import run as run
    from revenue_index.results.stored import read_published as read_published
    from revenue_index.results.stored import read_restatements as read_restatements
    from revenue_index.studies.benchmark.run import benchmark as benchmark
    from revenue_index.studies.comparison import compare as compare
    from revenue_index.studies.contracts.run import contracts as contracts
    from revenue_index.studies.explanation import explain as explain
    from revenue_index.studies.hindsight import measure_capture as measure_capture
    from revenue_index.studies.own_backtest.run import backtest as backtest
    from revenue_index.studies.sweeps.run import sweep as sweep
    from revenue_index.verification.verify import verify as verify
    from revenue_index.versions import METHOD_VERSION as METHOD_VERSION
else:
    _MODULE_OF = {
        "Battery": "config",
        "InputError": "errors",
        "METHOD_VERSION": "versions",
        "Prices": "prices.model",
        "Result": "index.result",
        "RevenueIndexError": "errors",
        "Settings": "config",
        "backtest": "studies.own_backtest.run",
        "benchmark": "studies.benchmark.run",
        "compare": "studies.comparison",
        "compute": "index.compute",
        "contracts": "studies.contracts.run",
        "coverage": "prices.inspection",
        "explain": "studies.explanation",
        "fetch": "prices.fetch.run",
        "generate_prices": "prices.generated",
        "load_prices": "prices.load",
        "load_settings": "config",
        "make_prices": "prices.load",
        "measure_capture": "studies.hindsight",
        "plot_sweep": "notebook.plots",
        "publish": "publishing.publish",
        "read_published": "results.stored",
        "read_restatements": "results.stored",
        "reading_plan": "prices.inspection",
        "rerun": "results.rerun",
        "run": "results.run",
        "sweep": "studies.sweeps.run",
        "verify": "verification.verify",
        "write_backtest": "report.own_backtest",
        "write_benchmark": "report.benchmark",
        "write_contracts": "report.contracts",
        "write_month_report": "report.month.write",
        "write_report": "report.site",
        "write_result": "results.folder",
    }
    _PUBLIC_PACKAGES = ("models", "portfolio")
    __all__ = list(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name in _MODULE_OF:
            module = import_module(f"{__name__}.{_MODULE_OF[name]}")
            return getattr(module, name)
        if name in _PUBLIC_PACKAGES:
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_PUBLIC_PACKAGES]
