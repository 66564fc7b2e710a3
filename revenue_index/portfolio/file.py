"""A portfolio described in TOML, with its series from tables, from markets, or generated."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from revenue_index.config import Settings
from revenue_index.config.base import FormatVersion, Model, Name, NotNegative
from revenue_index.names import choose
from revenue_index.notices import Notice, texts
from revenue_index.portfolio.limits import check_size, sizing_notices
from revenue_index.portfolio.nesting import Portfolio
from revenue_index.portfolio.result import Mode, PortfolioResult
from revenue_index.portfolio.series import SeriesSettings, TimeSettings, read_series
from revenue_index.portfolio.solve import AssetNames, solve_portfolio
from revenue_index.prices.read.file import about_file
from revenue_index.text import read_toml


class _UncertaintySettings(Model):
    """The table `[uncertainty]`."""

    mode: Mode
    scenarios: Annotated[dict[Name, dict[str, str]], Field(min_length=1)]  # each replaces series by others
    first_stage_hours: NotNegative = 0.0


_NO_UNCERTAINTY = _UncertaintySettings.model_construct(mode="two_stage", scenarios={})


class _FileContent(Model):
    format_version: FormatVersion = 1
    time: TimeSettings
    assets: dict[str, Any]
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    uncertainty: _UncertaintySettings | None = None


@dataclass(frozen=True, eq=False)
class PortfolioFile:
    """A file's portfolio and series, ready to solve or to change first."""

    path: Path
    portfolio: Portfolio
    series: pd.DataFrame
    scenarios: dict[str, pd.DataFrame]
    mode: Mode
    first_stage_hours: float
    generated: bool
    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> list[str]:
        """List what a user should know about the series, such as every converted unit."""
        return list(texts(self.notices))

    def solve(self, without: AssetNames = None) -> PortfolioResult:
        """Solve it with `solve_portfolio`, and find what each asset named in `without` adds."""
        with about_file(self.path, self.path.name):
            return solve_portfolio(
                self.portfolio,
                self.series,
                scenarios=self.scenarios,
                mode=self.mode,
                first_stage_hours=self.first_stage_hours,
                without=without,
            )


def load_portfolio(
    path: str | PathLike[str], data: str | PathLike[str] = "market_data", *, settings: Settings | None = None
) -> PortfolioFile:
    """Read the portfolio in a file, with the series that it names.

    Parameters
    ----------
    path : the TOML file. Its tables are found relative to it.
    data : the folder of the markets' prices.
    settings : for reading those prices.

    Returns
    -------
    `portfolio`, `series` and `scenarios`, with `solve(without=None)`. Show its `warnings`, which name every
    converted unit.

    Examples
    --------
    >>> text = "time = { start = 2025-06-02, days = 2 }\\nassets.pv = { kind = 'contract', node = 'site' }"
    >>> _ = Path("park.toml").write_text(text)
    >>> loaded = load_portfolio("park.toml")
    >>> len(loaded.series), loaded.warnings
    (48, [])
    """
    path = Path(path)
    toml = read_toml(path)
    with about_file(path, path.name):
        content = _FileContent(**toml)
        uncertainty = content.uncertainty or _NO_UNCERTAINTY
        portfolio = Portfolio(assets=content.assets)
        steps = len(content.time.starts_s())
        check_size(portfolio, steps, len(uncertainty.scenarios), len(content.series))

        series, notices = read_series(content.series, content.time, path.parent, Path(data), settings)
        notices += sizing_notices(portfolio, steps, len(uncertainty.scenarios))
        scenarios = {name: _scenario_table(series, swaps) for name, swaps in uncertainty.scenarios.items()}

    return PortfolioFile(
        path=path,
        portfolio=portfolio,
        series=series,
        scenarios=scenarios,
        mode=uncertainty.mode,
        first_stage_hours=uncertainty.first_stage_hours,
        generated=any(spec.generated for spec in content.series.values()),
        notices=tuple(dict.fromkeys(notices)),
    )


def _scenario_table(series: pd.DataFrame, swaps: dict[str, str]) -> pd.DataFrame:
    """Collect a scenario's series, each under the name of the series that it replaces."""
    columns = {}
    for replaced, replacement in swaps.items():
        (column,) = choose("series", replacement, series.columns)
        columns[replaced] = series[column]
    return pd.DataFrame(columns, series.index)
