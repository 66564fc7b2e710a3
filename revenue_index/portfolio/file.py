"""A portfolio described in TOML, with its series from tables, from markets, or generated."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from revenue_index import calendar
from revenue_index.catalogue import of_kind
from revenue_index.config import FileSettings, Settings
from revenue_index.config.base import FormatVersion, Model, Name, NotNegative, Number, Positive, ZoneName
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.notices import Notice, texts
from revenue_index.portfolio.limits import check_size, sizing_warnings
from revenue_index.portfolio.nesting import Portfolio
from revenue_index.portfolio.solve import AssetNames, Mode, PortfolioResult, solve_portfolio
from revenue_index.prices.generated import generate_prices, generate_weather
from revenue_index.prices.load import load_prices
from revenue_index.prices.model import Prices, local_times
from revenue_index.prices.quality import doubt_notices
from revenue_index.prices.read.file import about_file
from revenue_index.prices.read.time_series import TimeSeries, load_series
from revenue_index.text import read_toml

Day = Annotated[date, Field(ge=date(calendar.FIRST_YEAR, 1, 2), le=date(calendar.LAST_YEAR, 1, 1))]


def _wholesale(name: str) -> str:
    return choose("market", name, of_kind("wholesale"))[0]


def _generated(name: str) -> str:
    return choose("generated series", name, [*of_kind("wholesale"), "solar", "wind", "load"])[0]


class _Time(Model):
    start: Day
    days: Annotated[int, Field(gt=0, le=20_000)] | None = None
    hours: Annotated[Positive, Field(le=480_000)] | None = None
    step_minutes: Literal[5, 10, 15, 30, 60] = 60
    timezone: ZoneName = calendar.TIMEZONE_NAME

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.days is None) == (self.hours is None):
            raise ValueError("give either days or hours.")
        return self

    def midnight_s(self, day: date) -> int:
        """Return the day's start in seconds since 1970."""
        return int(
            pd.Timestamp(day).tz_localize(self.timezone, ambiguous=True, nonexistent="shift_forward").timestamp()
        )

    def starts_s(self) -> range:
        """Return each step's start in seconds since 1970."""
        first_s = self.midnight_s(self.start)
        last_midnight_s = self.midnight_s(self.start + timedelta(self.days or 0))
        return range(first_s, last_midnight_s + round((self.hours or 0) * 3600), 60 * self.step_minutes)


class _Series(FileSettings):
    market: Annotated[str, AfterValidator(_wholesale)] | None = None
    file: str | None = None
    generated: Annotated[str, AfterValidator(_generated)] | None = None
    start: Day | None = None  # take the values from this day on, as for a scenario
    factor: Number = 1.0
    total_mwh: Positive | None = None  # scales it to this energy over the span

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.market, self.file, self.generated)) != 1:
            raise ValueError("give one of market, file and generated.")
        if self.file is None and (stray := self.model_fields_set & set(FileSettings.model_fields)):
            raise ValueError(f"{min(stray)} only applies to a file. Remove it.")
        if self.total_mwh and "factor" in self.model_fields_set:
            raise ValueError("factor and total_mwh both scale the series. Keep one.")
        if self.total_mwh and (self.market or self.generated in of_kind("wholesale")):
            raise ValueError("total_mwh scales generation or a load, but this series holds prices. Remove it.")
        return self


class _Uncertainty(Model):
    mode: Mode
    scenarios: Annotated[dict[Name, dict[str, str]], Field(min_length=1)]  # each replaces series by others
    first_stage_hours: NotNegative = 0.0


class _File(Model):
    format_version: FormatVersion = 1
    time: _Time
    assets: dict[str, Any]
    series: dict[str, _Series] = Field(default_factory=dict)
    uncertainty: _Uncertainty | None = None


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
    warnings: list[str]

    def solve(self, without: AssetNames = None) -> PortfolioResult:
        """Return the result of `solve_portfolio`, with what each asset named in `without` adds."""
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
    """Return the portfolio in a file, with the series that it names.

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
    content = read_toml(path)
    with about_file(path, path.name):
        file = _File(**content)
        uncertainty = file.uncertainty or _Uncertainty.model_construct(mode="two_stage", scenarios={})
        portfolio = Portfolio(assets=file.assets)
        check_size(portfolio, len(file.time.starts_s()), len(uncertainty.scenarios), len(file.series))
        series, warnings = _read_series(file, path.parent, Path(data), settings)
        warnings += sizing_warnings(portfolio, len(series), len(uncertainty.scenarios))
        scenarios = {
            name: pd.DataFrame(
                {old: series[choose("series", new, series.columns)[0]] for old, new in swaps.items()}, series.index
            )
            for name, swaps in uncertainty.scenarios.items()
        }
    generated = any(spec.generated for spec in file.series.values())
    return PortfolioFile(
        path,
        portfolio,
        series,
        scenarios,
        uncertainty.mode,
        uncertainty.first_stage_hours,
        generated,
        list(dict.fromkeys(warnings)),
    )


def _read_series(file: _File, home: Path, data: Path, settings: Settings | None) -> tuple[pd.DataFrame, list[str]]:
    """Return the series in the portfolio's steps, and the warnings about them."""
    start_s = np.array(file.time.starts_s(), np.int64)
    times, step_hours = local_times(start_s, file.time.timezone), file.time.step_minutes / 60
    # Scenarios take many series from one source, which is read once.
    read_source = cache(partial(_read_source, home=home, data=data, settings=settings))
    columns, warnings = {}, []
    for name, spec in file.series.items():
        own_start_s = start_s - start_s[0] + file.time.midnight_s(spec.start) if spec.start else start_s
        try:
            source, prices = read_source(spec.model_copy(update={"start": None, "factor": 1.0, "total_mwh": None}))
            values = pd.Series(source.mean_over(own_start_s, np.full(len(times), step_hours)), times)
            columns[name] = (
                _scale_to_total(values, step_hours, spec.total_mwh) if spec.total_mwh else spec.factor * values
            )
        except InputError as error:
            raise InputError(f"series.{name}: {_describe(error.notice, name, spec)}") from None
        warnings += [_describe(notice, name, spec) for notice in source.notices]
        if spec.total_mwh and round(span_days := len(times) * step_hours / 24) not in (365, 366):
            warnings.append(
                f"series.{name}: total_mwh is the energy of these {span_days:.4g} days, not of a year, so the series "
                f"peaks at {columns[name].max():,.4g} MW. Check that against the asset's size."
            )
        if prices and spec.market:
            days = np.unique(calendar.day_of(own_start_s))
            warnings += [*prices.warnings, *texts(doubt_notices(prices, [spec.market], days))]
    return pd.DataFrame(columns, times), warnings


def _scale_to_total(power_mw: pd.Series, step_hours: float, total_mwh: float) -> pd.Series:
    """Return the series times the one factor that gives it this energy over the span."""
    if power_mw.isna().any():
        raise InputError(
            f"it has no value at {power_mw.isna().idxmax():%Y-%m-%d %H:%M}, so it cannot be scaled to total_mwh.",
            "Fill it, shorten the span, or set start to take a profile of another year.",
        )
    if (own_mwh := power_mw.sum() * step_hours) <= 0:
        raise InputError(
            f"it sums to {own_mwh:,.6g} MWh over the span, so it cannot be scaled to total_mwh.",
            "Give generation and load as positive numbers.",
        )
    return power_mw * (total_mwh / own_mwh)


def _describe(notice: Notice, name: str, spec: _Series) -> str:
    """Return the notice as text. A setting that it advises for a series' own file goes into that series' table."""
    if notice.advice and spec.file:
        notice = replace(notice, advice=None).followed_by(notice.advice.sentence(f"[series.{name}]"))
    return str(notice)


def _read_source(spec: _Series, home: Path, data: Path, settings: Settings | None) -> tuple[TimeSeries, Prices | None]:
    """Return the series as its source has it, and the prices that it comes from if those are a market's files."""
    if spec.file:
        options = FileSettings(**spec.model_dump(include=set(FileSettings.model_fields), exclude_none=True))
        return load_series(home / spec.file.replace("\\", "/"), options, is_price=False), None
    if spec.market:
        prices = load_prices(data, settings=settings, markets=spec.market)
        return TimeSeries.of_market(prices[spec.market]), prices
    if spec.generated in of_kind("wholesale"):
        return TimeSeries.of_market(generate_prices()[str(spec.generated)]), None
    weather = generate_weather()
    return TimeSeries.of_rows(weather.start_s, getattr(weather, str(spec.generated))), None
