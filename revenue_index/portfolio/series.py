"""The steps of a portfolio file, and its series: from tables, from markets, or generated."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, model_validator

from revenue_index import calendar
from revenue_index.arrays import Ints
from revenue_index.catalogue import of_kind
from revenue_index.config import FileSettings, Settings
from revenue_index.config.base import Model, Number, Positive, ZoneName
from revenue_index.errors import InputError
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.prices.generated import generate_prices, generate_weather
from revenue_index.prices.load import load_prices
from revenue_index.prices.model import Prices, local_times
from revenue_index.prices.quality import doubt_notices
from revenue_index.prices.read.time_series import TimeSeries, load_series

Day = Annotated[date, Field(ge=date(calendar.FIRST_YEAR, 1, 2), le=date(calendar.LAST_YEAR, 1, 1))]
_YEAR_LENGTHS_DAYS = (365, 366)


def _check_market(name: str) -> str:
    return choose("market", name, of_kind("wholesale"))[0]


def _check_generated(name: str) -> str:
    return choose("generated series", name, [*of_kind("wholesale"), "solar", "wind", "load"])[0]


class TimeSettings(Model):
    """The table `[time]`: the span and its steps."""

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

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    def midnight_s(self, day: date) -> int:
        """Compute the day's start in seconds since 1970."""
        midnight = pd.Timestamp(day).tz_localize(self.timezone, ambiguous=True, nonexistent="shift_forward")
        return int(midnight.timestamp())

    def starts_s(self) -> range:
        """List each step's start in seconds since 1970."""
        first_s = self.midnight_s(self.start)
        if self.hours is not None:
            end_s = first_s + round(self.hours * calendar.HOUR_S)
        else:
            end_s = self.midnight_s(self.start + timedelta(self.days or 0))
        return range(first_s, end_s, 60 * self.step_minutes)


class SeriesSettings(FileSettings):
    """A table `[series.NAME]`: where one series comes from, and how it is scaled."""

    market: Annotated[str, AfterValidator(_check_market)] | None = None
    file: str | None = None
    generated: Annotated[str, AfterValidator(_check_generated)] | None = None
    start: Day | None = None  # take the values from this day on, as for a scenario
    factor: Number = 1.0
    total_mwh: Positive | None = None  # scales it to this energy over the span

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [source for source in (self.market, self.file, self.generated) if source is not None]
        if len(sources) != 1:
            raise ValueError("give one of market, file and generated.")

        file_keys = self.model_fields_set & set(FileSettings.model_fields)
        if self.file is None and file_keys:
            raise ValueError(f"{min(file_keys)} only applies to a file. Remove it.")

        holds_prices = self.market is not None or self.generated in of_kind("wholesale")
        if self.total_mwh and "factor" in self.model_fields_set:
            raise ValueError("factor and total_mwh both scale the series. Keep one.")
        if self.total_mwh and holds_prices:
            raise ValueError("total_mwh scales generation or a load, but this series holds prices. Remove it.")
        return self

    def source_only(self) -> Self:
        """Drop the shift and the scaling, so that all series from one source have equal settings."""
        return self.model_copy(update={"start": None, "factor": 1.0, "total_mwh": None})


def read_series(
    series: dict[str, SeriesSettings], time: TimeSettings, home: Path, data: Path, settings: Settings | None
) -> tuple[pd.DataFrame, list[Notice]]:
    """Read the series into the portfolio's steps. Files are found in `home`, and the markets' prices in `data`."""
    start_s = np.array(time.starts_s(), np.int64)
    times = local_times(start_s, time.timezone)
    hours = np.full(len(times), time.step_hours)
    # Scenarios take many series from one source, which is read once.
    read_source = cache(partial(_read_source, home=home, data=data, settings=settings))

    columns = {}
    notices = []
    for name, spec in series.items():
        source_start_s = _shifted(start_s, spec, time)
        try:
            source, prices = read_source(spec.source_only())
            values = pd.Series(source.mean_over(source_start_s, hours), times)
            columns[name] = _scaled(values, spec, time.step_hours)
        except InputError as error:
            cause = _with_advice_for_series(error.notice, name, spec)
            raise InputError(Notice(cause.code, "", places=(f"series.{name}",), causes=(cause,))) from None

        notices += [_with_advice_for_series(notice, name, spec) for notice in source.notices]
        if spec.total_mwh:
            notices += _total_notices(name, columns[name], time.step_hours)
        if prices and spec.market:
            days = np.unique(calendar.day_of(source_start_s))
            notices += [*prices.notices, *doubt_notices(prices, [spec.market], days)]
    return pd.DataFrame(columns, times), notices


def _read_source(
    spec: SeriesSettings, home: Path, data: Path, settings: Settings | None
) -> tuple[TimeSeries, Prices | None]:
    """Read the series as its source has it. For a market, also return the prices that it comes from."""
    if spec.file:
        options = FileSettings(**spec.model_dump(include=set(FileSettings.model_fields), exclude_none=True))
        path = home / spec.file.replace("\\", "/")
        return load_series(path, options, is_price=False), None
    if spec.market:
        prices = load_prices(data, settings=settings, markets=spec.market)
        return TimeSeries.of_market(prices[spec.market]), prices

    generated = str(spec.generated)
    if generated in of_kind("wholesale"):
        return TimeSeries.of_market(generate_prices()[generated]), None
    weather = generate_weather()
    return TimeSeries.of_rows(weather.start_s, getattr(weather, generated)), None


def _shifted(start_s: Ints, spec: SeriesSettings, time: TimeSettings) -> Ints:
    """Move the steps to the day from which the series takes its values, if it names one."""
    if spec.start is None:
        return start_s
    shift_s = time.midnight_s(spec.start) - int(start_s[0])
    return start_s + shift_s


def _scaled(values: pd.Series, spec: SeriesSettings, step_hours: float) -> pd.Series:
    """Multiply the series by its factor, or by the one that gives it `total_mwh` over the span."""
    if not spec.total_mwh:
        return spec.factor * values

    if values.isna().any():
        raise InputError(
            f"it has no value at {values.isna().idxmax():%Y-%m-%d %H:%M}, so it cannot be scaled to total_mwh.",
            "Fill it, shorten the span, or set start to take a profile of another year.",
            code="gap_in_series",
        )
    unscaled_mwh = values.sum() * step_hours
    if unscaled_mwh <= 0:
        raise InputError(
            f"it sums to {unscaled_mwh:,.6g} MWh over the span, so it cannot be scaled to total_mwh.",
            "Give generation and load as positive numbers.",
            code="no_energy_to_scale",
        )
    return values * (spec.total_mwh / unscaled_mwh)


def _total_notices(name: str, power_mw: pd.Series, step_hours: float) -> list[Notice]:
    """Warn if the span is not a year, since `total_mwh` is easily taken for a yearly figure."""
    span_days = len(power_mw) * step_hours / 24
    if round(span_days) in _YEAR_LENGTHS_DAYS:
        return []
    problem = (
        f"total_mwh is the energy of these {span_days:.4g} days, not of a year, so the series "
        f"peaks at {power_mw.max():,.4g} MW."
    )
    return [Notice("total_not_yearly", problem, "Check that against the asset's size.", places=(f"series.{name}",))]


def _with_advice_for_series(notice: Notice, name: str, spec: SeriesSettings) -> Notice:
    """Point a notice's advice at the series' own table, which is where the settings of its file are written."""
    if notice.advice and spec.file:
        return replace(notice, advice=None).followed_by(notice.advice.sentence(f"[series.{name}]"))
    return notice
