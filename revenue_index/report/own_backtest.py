"""The backtest on a user's own forecasts and bids, as tables and a chart."""

from functools import partial
from os import PathLike
from pathlib import Path

from revenue_index.catalogue import BACKTEST
from revenue_index.config.battery import choose_lead_battery
from revenue_index.errors import counted, expect
from revenue_index.notices import listed
from revenue_index.output import csv_bytes, write_files
from revenue_index.report.charts.frame import Frame
from revenue_index.report.charts.gain import gain_chart
from revenue_index.report.charts.pictures import picture_files
from revenue_index.results.caveats import caveats
from revenue_index.results.layout import check_is_outside_sites
from revenue_index.studies.own_backtest.inputs import Role
from revenue_index.studies.own_backtest.notices import EQUALS_REAL_PRICES, ODD_LEVEL
from revenue_index.studies.own_backtest.run import OwnBacktest
from revenue_index.studies.own_backtest.tables import MIX

_DOUBTS = (EQUALS_REAL_PRICES, "hindsight", ODD_LEVEL)  # without them, the gain would mislead
_AGEING_CAVEAT = (
    "A forecast can gain before ageing merely by trading more, or after ageing by trading less. "
    "Look for a gain in both."
)
_SELECTION_CAVEAT = "The interval is for one strategy fixed in advance. The best of many tries looks better than it is."


def write_backtest(tested: OwnBacktest, folder: str | PathLike[str]) -> None:
    """Write `backtest.csv`, the other tables as `backtest-yearly.csv` and so on, and the chart as PNG and SVG.

    Parameters
    ----------
    tested : OwnBacktest
        From `backtest`.
    folder : path
        It is made if it is not there. A publication's site is refused.

    Examples
    --------
    >>> ten = lambda starts, known: [[10, 10]] * len(starts)
    >>> tested = ri.backtest(ri.generate_prices(), bids=ten, batteries="2h2c", last_day="2025-01-31")
    >>> ri.write_backtest(tested, "results/backtest")
    """
    expect(tested, OwnBacktest, "backtest(prices, forecasts, bids)")
    check_is_outside_sites(Path(folder))

    tables = {
        "backtest.csv": tested.daily,
        "backtest-yearly.csv": tested.yearly,
        "backtest-gain.csv": tested.gain,
        "backtest-gaps.csv": tested.gaps,
    }
    files = {name: csv_bytes(table, tested.prices.generated) for name, table in tables.items()}
    files |= picture_files("backtest", partial(gain_chart, tested, _chart_frame(tested)))
    write_files(Path(folder), files)


def backtest_title(tested: OwnBacktest) -> str:
    """Word the heading of every output, which names the inputs and the zone."""
    return f"Your {listed(tested.inputs)} against the backtest, {tested.prices.bidding_zone.label}"


def verdicts(tested: OwnBacktest) -> dict[str, str]:
    """Word each battery's gain, and whether it is more than luck."""
    return {row.battery: f"{row.battery}: {row.verdict}" for row in tested.gain.itertuples()}


def doubt_notes(tested: OwnBacktest) -> list[str]:
    """Repeat the warnings about hindsight and units, which must stand beside the gain."""
    notices = [notice for notice in tested.notices if notice.code in _DOUBTS]
    return [f"Note on the {notice.market}: {notice.statement}" for notice in notices]


def backtest_caveats(tested: OwnBacktest) -> list[str]:
    """List what the figures assume."""
    prices = tested.prices
    notes = caveats(prices, [MIX, BACKTEST], tested.settings)

    mix = tested.settings.mix
    if any(stage.capture_rate != 1 for stage in (mix.fcr, mix.afrr, mix.trading)):
        notes.append("The mix is after its capture rates. Your result and the backtest have none.")
    if Role(mix.trading.market).name in tested.inputs:
        notes.append(_AGEING_CAVEAT)
    if tested.gain["low_eur_per_mw_year"].notna().any():
        notes.append(_SELECTION_CAVEAT)
    return notes


def _chart_frame(tested: OwnBacktest) -> Frame:
    """Word the chart: the lead battery's verdict and any doubt about it above it, and the caveats below."""
    lead_battery = choose_lead_battery(list(tested.settings.batteries))
    subtitle = " ".join([verdicts(tested)[lead_battery], *doubt_notes(tested)])

    days = tested.daily["day"]
    span = f"{counted(days.nunique(), 'day')} from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}."
    notes = [span, *backtest_caveats(tested)]
    return Frame(backtest_title(tested), subtitle, notes=notes, generated=tested.prices.generated)
