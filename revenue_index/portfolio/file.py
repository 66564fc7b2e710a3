"""A portfolio described in TOML, with its series from tables, from markets, or generated."""

from dataclasses import dataclass
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from revenue_index import calendar
from revenue_index.arrays import Ints
from revenue_index.catalogue import of_kind
from revenue_index.config import FileSettings, Settings
from revenue_index.config.base import FormatVersion, Model, Name, NotNegative, Number, Positive, ZoneName
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.portfolio.assets import Portfolio
from revenue_index.portfolio.solve import MAX_STEPS, Mode, PortfolioResult, solve_portfolio
from revenue_index.prices.doubts import doubt_warnings
from revenue_index.prices.generated import generate_prices, generate_weather
from revenue_index.prices.load import about_file, load_prices
from revenue_index.prices.model import local_times
from revenue_index.prices.time_series import TimeSeries, load_series
from revenue_index.text import read_toml

_HERE = "<this series>"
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
    timezone: ZoneName = calendar.ZONE_NAME

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.days is None) == (self.hours is None):
            raise ValueError("give either days or hours.")
        return self

    def midnight_s(self, day: date) -> int:
        return int(
            pd.Timestamp(day).tz_localize(self.timezone, ambiguous=True, nonexistent="shift_forward").timestamp()
        )

    def starts_s(self) -> Ints:
        first_s = self.midnight_s(self.start)
        end_s = (
            first_s + round(self.hours * 3600)
            if self.hours
            else self.midnight_s(self.start + timedelta(self.days or 0))
        )
        if (end_s - first_s) / 60 / self.step_minutes > MAX_STEPS:
            raise InputError(
                f"time: it has more than the limit of {MAX_STEPS:,} steps. Shorten it, or lengthen the steps."
            )
        return np.arange(first_s, end_s, 60 * self.step_minutes)


class _Series(FileSettings):
    market: Annotated[str, AfterValidator(_wholesale)] | None = None
    file: str | None = None
    generated: Annotated[str, AfterValidator(_generated)] | None = None
    start: Day | None = None  # take the values from this day on, as for a scenario
    factor: Number = 1.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.market, self.file, self.generated)) != 1:
            raise ValueError("give one of market, file and generated.")
        if self.file is None and (stray := self.model_fields_set & set(FileSettings.model_fields)):
            raise ValueError(f"{min(stray)} only applies to a file. Remove it.")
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

    def solve(self) -> PortfolioResult:
        with about_file(self.path, self.path.name):
            return solve_portfolio(
                self.portfolio,
                self.series,
                scenarios=self.scenarios,
                mode=self.mode,
                first_stage_hours=self.first_stage_hours,
            )


def load_portfolio(
    path: str | PathLike[str], data: str | PathLike[str] = "market_data", *, settings: Settings | None = None
) -> PortfolioFile:
    """Read a portfolio file. Its tables are found relative to it, and its markets in `data`."""
    path = Path(path)
    content = read_toml(path)
    with about_file(path, path.name):
        file = _File(**content)
        portfolio, start_s = Portfolio(assets=file.assets), file.time.starts_s()
        series, warnings = pd.DataFrame(index=local_times(start_s, file.time.timezone)), []
        for name, spec in file.series.items():
            shift_s = file.time.midnight_s(spec.start) - start_s[0] if spec.start else 0
            try:
                source, notes = _source(spec, path.parent, Path(data), settings, start_s + shift_s)
            except InputError as error:
                raise InputError(f"series.{name}: {_own_remedy(str(error), name)}") from None
            series[name] = spec.factor * source.mean_over(
                start_s + shift_s, np.full(len(start_s), file.time.step_minutes / 60)
            )
            warnings += [_own_remedy(note, name) for note in notes]
        uncertainty = file.uncertainty or _Uncertainty.model_construct(mode="two_stage", scenarios={})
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


def _own_remedy(message: str, name: str) -> str:
    """A table named in the portfolio file takes its settings from there, unlike a market's files."""
    return message.replace(f'[files."{_HERE}"] in the settings', f"[series.{name}]")


def _source(
    spec: _Series, home: Path, data: Path, settings: Settings | None, start_s: Ints
) -> tuple[TimeSeries, list[str]]:
    if spec.file:
        options = FileSettings(**spec.model_dump(include=set(FileSettings.model_fields), exclude_none=True))
        source = load_series(home / spec.file.replace("\\", "/"), options, is_price=False, name=_HERE)
        return source, list(source.warnings)
    if spec.market:
        prices = load_prices(data, settings=settings, markets=spec.market)
        doubts = doubt_warnings(prices, [spec.market], np.unique(calendar.day_of(start_s)))
        return TimeSeries.of_market(prices[spec.market]), [*prices.warnings, *doubts]
    if spec.generated in of_kind("wholesale"):
        return TimeSeries.of_market(generate_prices()[str(spec.generated)]), []
    weather = generate_weather()
    return TimeSeries.of_rows(weather.start_s, getattr(weather, str(spec.generated))), []
