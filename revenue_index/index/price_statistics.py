"""Statistics of the day-ahead, FCR and aFRR prices, by day and by month. None of them is a single product's price."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats, group_sums
from revenue_index.catalogue import FIRST_MARKET, QUOTES
from revenue_index.index.periods import month_ends
from revenue_index.markets.products import lengthened, usual_hours
from revenue_index.markets.spread import top_less_bottom
from revenue_index.output import DECIMALS
from revenue_index.prices.model import MarketPrices

SPREAD_HOURS = (1, 2, 4)
# The columns of the daily table, after `day` and `market`. A market leaves empty those that it does not have.
DAY_FIGURES = ("hours", "product_hours", "mean", "mean_down", "negative_hours", "tb1", "tb2", "tb4")


@dataclass(frozen=True)
class Statistic:
    """A column of price_statistics.csv."""

    column: str
    label: str
    unit: str
    market: str
    day_figure: str
    over_month: str  # "hours" or "days" for the mean over those, or "sum"


_ENTRIES = (
    Statistic("da_mean_eur_per_mwh", "Mean day-ahead price", "EUR/MWh", "da", "mean", "hours"),
    Statistic("da_tb1_eur_per_mw", "Daily 1-hour top-bottom spread", "EUR/MW", "da", "tb1", "days"),
    Statistic("da_tb2_eur_per_mw", "Daily 2-hour top-bottom spread", "EUR/MW", "da", "tb2", "days"),
    Statistic("da_tb4_eur_per_mw", "Daily 4-hour top-bottom spread", "EUR/MW", "da", "tb4", "days"),
    Statistic("da_negative_hours", "Day-ahead below zero", "hours", "da", "negative_hours", "sum"),
    Statistic("da_product_hours", "Mean day-ahead product", "hours", "da", "product_hours", "days"),
    Statistic("fcr_mean_eur_per_mw_h", "Mean FCR price", "EUR/MW/h", "fcr", "mean", "hours"),
    Statistic("fcr_product_hours", "Mean FCR product", "hours", "fcr", "product_hours", "days"),
    Statistic("afrr_up_mean_eur_per_mw_h", "Mean aFRR price, up", "EUR/MW/h", "afrr", "mean", "hours"),
    Statistic("afrr_down_mean_eur_per_mw_h", "Mean aFRR price, down", "EUR/MW/h", "afrr", "mean_down", "hours"),
)
STATISTICS = {statistic.column: statistic for statistic in _ENTRIES}
# The markets that have statistics, each with the column that counts its days.
DAYS_COLUMNS = {statistic.market: f"{statistic.market}_days" for statistic in _ENTRIES}


def daily_price_statistics(markets: Iterable[MarketPrices]) -> pd.DataFrame:
    """Tabulate `DAY_FIGURES` for each of the markets and each of its days. There must be at least one market."""
    tables = []
    for prices in markets:
        figures = _day_figures(prices) if len(prices.days) else {}
        columns = {name: figures.get(name, np.full(len(prices.days), np.nan)) for name in DAY_FIGURES}
        tables.append(pd.DataFrame({"day": prices.days.astype("datetime64[s]"), "market": prices.market, **columns}))
    return pd.concat(tables, ignore_index=True)


def _day_figures(prices: MarketPrices) -> dict[str, Floats]:
    """Compute the figures that the market has. A price for a whole block is spread over the block's true hours."""
    quote = QUOTES[prices.market]
    hours = group_sums(prices.hours, prices.offsets)
    figures = {"hours": hours, "product_hours": usual_hours(prices)}

    is_per_block = quote.products == "blocks" and not quote.is_per_hour
    for name, price in zip(("mean", "mean_down"), prices.values.T, strict=False):
        eur_per_mw = price if is_per_block else price * prices.hours
        figures[name] = group_sums(eur_per_mw, prices.offsets) / hours

    if prices.market == FIRST_MARKET:
        figures["negative_hours"] = group_sums(np.where(prices.price < 0, prices.hours, 0.0), prices.offsets)
        hourly = lengthened(prices, 1)
        for count in SPREAD_HOURS:
            figures[f"tb{count}"] = group_sums(hourly.price * top_less_bottom(hourly, count), hourly.offsets)
    return figures


def monthly_price_statistics(daily: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of price_statistics.csv."""
    daily = daily.assign(month_end=month_ends(daily["day"]), days=1)
    columns = {}
    for market, days_column in DAYS_COLUMNS.items():
        rows = daily[daily["market"] == market]
        columns[days_column] = rows.groupby("month_end")["days"].sum()
        for statistic in _ENTRIES:
            if statistic.market == market:
                columns[statistic.column] = _over_months(rows, statistic)

    figures = pd.DataFrame(columns, dtype=float).sort_index().round(DECIMALS)
    return statistics_from_figures(figures.rename_axis("month_end").reset_index())


def _over_months(rows: pd.DataFrame, statistic: Statistic) -> pd.Series:
    """Sum or average one market's days within each month."""
    values = rows[statistic.day_figure]
    months = rows["month_end"]
    if statistic.over_month == "sum":
        return values.groupby(months).sum()

    weights = rows[statistic.over_month]
    return (values * weights).groupby(months).sum() / weights.groupby(months).sum()


def statistics_from_figures(figures: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of price_statistics.csv from `month_end`, `DAYS_COLUMNS` and `STATISTICS`."""
    month_end = figures["month_end"].to_numpy().astype("datetime64[s]")
    day_counts = {column: figures[column].fillna(0).astype(np.int64) for column in DAYS_COLUMNS.values()}
    statistics = {column: figures[column] for column in STATISTICS}
    month = month_end.astype("datetime64[M]").astype(str)
    return pd.DataFrame({"month": month, **statistics, **day_counts, "month_end": month_end})
