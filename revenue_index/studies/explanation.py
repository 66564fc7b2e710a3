"""One day, trade by trade."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index import display
from revenue_index.calendar import DayLike
from revenue_index.catalogue import QUOTES, SERIES, Markets, column_name, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries
from revenue_index.index.compute import compute
from revenue_index.index.result import Result
from revenue_index.index.schedules import trade_table, uses_table
from revenue_index.markets.shapes import Bids, Capacity, Pass, Positions
from revenue_index.markets.valuation import capture_rate
from revenue_index.notices import Notice, texts
from revenue_index.prices.model import Prices, local_times
from revenue_index.studies.blocked_pairs import blocked_pairs
from revenue_index.verification.verify import against_optimum, bound_notices, optimised_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLE_NAMES = ("totals", "trades", "blocked", "reserves", "financial", "uses", "calls", "bids")
# A reserve that is priced by direction shows each price; for any other these columns are empty.
_DIRECTION_COLUMNS = ["pos_eur_per_mw_h", "neg_eur_per_mw_h"]


@dataclass(frozen=True, eq=False)
class Explanation:
    """Every table starts with `battery` and `market`. Amounts in `_eur` are before the capture rate."""

    result: Result
    totals: pd.DataFrame  # revenue, capture rate, the value in daily.csv, and the optimum
    trades: pd.DataFrame  # in the order taken
    blocked: pd.DataFrame  # the best pairs not taken, for each condition that blocks any
    reserves: pd.DataFrame  # block by block
    financial: pd.DataFrame  # positions that move no energy, such as the stack's financial trading, product by product
    uses: pd.DataFrame  # the mix's blocks, with the day's value less ageing under each other use
    calls: pd.DataFrame  # aFRR energy's bids, calls and recovery trades, quarter by quarter
    bids: pd.DataFrame  # the backtest's aFRR bids against the marginal prices, by block and direction
    notices: tuple[Notice, ...] = ()  # of each optimum that is only a bound, as the solver stopped at its limit

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return the result's warnings, and those about the optimum."""
        return texts([*self.result.notices, *self.notices])

    def _repr_html_(self) -> str:
        return display.to_html(self)

    def plot(
        self, kind: str = "trades", battery: str | None = None, market: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot what one battery does on the day.

        Parameters
        ----------
        kind : {"trades", "soc"}
            The prices with the buys and sells, or the state of charge with each block's use.
        battery : str, optional
            By default 2h2c, or else the first.
        market : str, optional
            A market or a stage that trades. By default the headline.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ri.explain(ri.generate_prices(), "2025-06-15", "2h2c", "mix").plot("soc").get_ylabel()
        'State of charge, %'
        """
        return display.plot(self, ax, kind=kind, battery=battery, market=market)


def explain(
    prices: Prices,
    day: DayLike,
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
    exact: bool = False,
) -> Explanation:
    """Show how each of the day's values comes about.

    Parameters
    ----------
    prices : Prices
    day : day
        Like "2025-01-31".
    batteries, markets, settings, exact : optional
        As for `compute`.

    Examples
    --------
    >>> explained = ri.explain(ri.generate_prices(), "2025-06-15", "2h2c", "mix")
    >>> list(explained.totals["market"]), len(explained.uses)
    (['mix', 'mix_fcr', 'mix_afrr', 'mix_trading'], 6)
    """
    result = compute(prices, batteries, markets, settings=settings, first_day=day, last_day=day, exact=exact)
    values = result.daily.set_index("battery")

    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _TABLE_NAMES}
    for battery in result.settings.batteries:
        for series in with_stages(result.markets):
            eur_per_mw = values.at[battery, column_name(series)]
            if np.isnan(eur_per_mw):
                continue
            for name, table in _series_tables(result, battery, series, eur_per_mw).items():
                labels = pd.DataFrame({"battery": battery, "market": series}, index=table.index)
                parts[name].append(pd.concat([labels, table], axis=1))

    joined = {name: _join(tables) for name, tables in parts.items()}
    # An exact result warns of the solver's limit by itself.
    is_measured = not exact and len(joined["totals"]) > 0
    notices = tuple(bound_notices(joined["totals"].assign(day=result.days[0]))) if is_measured else ()
    return Explanation(result, **joined, notices=notices)


def _join(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the tables' rows. Empty tables only give their columns, and only if no table has rows."""
    if not tables:
        return pd.DataFrame(columns=["battery", "market"])
    with_rows = [table for table in tables if len(table)]
    return pd.concat(with_rows or [tables[0]], ignore_index=True)


def _series_tables(result: Result, battery: str, series: str, eur_per_mw: float) -> dict[str, pd.DataFrame]:
    """Make the rows that one market or stage adds to each table."""
    tables = {"totals": _totals(result, battery, series, eur_per_mw)}
    match stage := result.stages.get((battery, series)):
        case Pass():
            tables["trades"] = trade_table(stage)
            blocked = blocked_pairs(stage.as_planned())
            # Nothing blocks a pair from an optimum, other than that it would not pay.
            tables["blocked"] = blocked.head(0) if stage.is_exact else blocked
        case Capacity():
            tables["reserves"] = _blocks(stage)
            if stage.bids:
                tables["bids"] = _bids(stage, stage.bids)
        case Positions() if stage.cells:
            tables["calls"] = _positions(stage)
        case Positions():
            tables["financial"] = _positions(stage)

    market = SERIES[series].name
    uses = result.valuations[battery, market].uses
    if series == market and uses:
        values_eur = {f"if_{use}_eur": eur for use, eur in zip(uses.names, uses.day_values_eur().T, strict=True)}
        tables["uses"] = uses_table(uses).assign(**values_eur)
    return tables


def _totals(result: Result, battery: str, series: str, eur_per_mw: float) -> pd.DataFrame:
    """Make the series' row of totals. A figure that does not apply to it stays empty."""
    row = {
        "revenue_eur": np.nan,
        "capture_rate": np.nan,
        "eur_per_mw": eur_per_mw,
        "greedy_eur": np.nan,
        "optimum_eur": np.nan,
        "gap_eur": np.nan,
    }
    if stage := result.stages.get((battery, series)):
        row["revenue_eur"] = stage.revenue_eur()[0]
        row["capture_rate"] = capture_rate(result.settings, series)

    market = SERIES[series].name
    if series in optimised_series(market, result.valuations[battery, market]):
        measured = against_optimum(result, battery, series, result.days)
        row |= {column: eur[0] for column, eur in measured._asdict().items()}
    return pd.DataFrame([row])


def _blocks(stage: Capacity) -> pd.DataFrame:
    """Make a row for each block, with its prices and what the power sold earns."""
    blocks = stage.products
    prices = dict(zip(QUOTES[blocks.market].columns, blocks.values.T, strict=True))
    table = pd.DataFrame(
        {
            "start": local_times(blocks.start_s),
            "hours": blocks.hours,
            **{column: prices.get(column, np.nan) for column in _DIRECTION_COLUMNS},
            "block_eur_per_mw": stage.pay_eur_per_mw(),
            "power_mw": stage.power_mw,
            "revenue_eur": stage.cash_eur(),
        }
    )
    if stage.apart_mw is None:
        return table

    # No one price for each MW applies where the directions differ.
    up_mw, down_mw = stage.apart_mw.T
    return table.assign(block_eur_per_mw=np.nan, up_mw=up_mw, down_mw=down_mw)


def _bids(stage: Capacity, bids: Bids) -> pd.DataFrame:
    """Make a row for each bid that was placed, with the marginal price and what the bid earned."""
    is_placed = np.broadcast_to(stage.power_mw[:, None] > 0, bids.price.shape)
    block, direction = np.nonzero(is_placed)
    power_mw = stage.power_mw[block]
    hours = stage.products.hours[block]
    price = bids.price[block, direction]
    is_accepted = bids.is_accepted[block, direction]
    return pd.DataFrame(
        {
            "start": local_times(stage.products.start_s[block]),
            "hours": hours,
            "direction": np.array(["pos", "neg"])[direction],
            "power_mw": power_mw,
            "bid_eur_per_mw_h": price,
            "marginal_eur_per_mw_h": bids.marginal[block, direction],
            "accepted": is_accepted,
            "revenue_eur": np.where(is_accepted, price * hours * power_mw, 0.0),
        }
    )


def _positions(stage: Positions) -> pd.DataFrame:
    """Make a row for each product, with each leg's price and volume."""
    products = stage.products
    columns: dict[str, object] = {"start": local_times(products.start_s), "hours": products.hours}
    for leg in stage.legs:
        columns[f"{leg.name}_eur_per_mwh"] = leg.price
        if leg.bid is not None:
            columns[f"{leg.name}_bid_eur_per_mwh"] = leg.bid

    stored_mwh = stage.stored_mwh()
    if stored_mwh is None:
        columns["power_mw"] = np.abs(stage.legs[0].sold_mwh) / products.hours
    else:
        columns["stored_mwh"] = stored_mwh

    columns["revenue_eur"] = stage.cash_eur()
    for leg in stage.legs:
        columns[f"{leg.name}_sold_mwh"] = leg.sold_mwh + 0.0  # turns -0.0 into 0.0
    return pd.DataFrame(columns)
