"""`capture`: trading without hindsight."""

from typing import Annotated

import typer

from revenue_index.catalogue import FIRST_MARKET
from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import say, warn


def capture(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "capture",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    forecast: Annotated[
        list[str] | None, typer.Option(metavar="MARKET=FILE", help="Plan this market on your own forecast. Repeatable.")
    ] = None,
    history_days: Annotated[
        int, typer.Option(metavar="N", help="Day-ahead is planned on the mean of this many days.")
    ] = 7,
) -> None:
    """Measure capture rates by trading without hindsight."""
    from revenue_index.index.compute import compute
    from revenue_index.output import csv_bytes
    from revenue_index.report.folder import write_result
    from revenue_index.studies.hindsight import load_forecasts, measure_capture

    settings = o.settings_from(config, batteries, no_ageing)
    forecasts = load_forecasts(o.pairs_from("--forecast", forecast or [], "id1=forecast.csv"), settings)
    prices = o.prices_from(data, settings, markets and [*markets, FIRST_MARKET])
    result = compute(prices, None, markets or None, settings=settings, first_day=first, last_day=last)
    warn([*result.warnings, *(warning for each in forecasts.values() for warning in each.warnings)])
    table = measure_capture(result, forecasts, history_days=history_days)
    write_result(result, out, extra={"capture.csv": csv_bytes(table)})
    tables.print_capture(table)
    say(f"\nWritten to {out / 'capture.csv'}. To use a rate, set capture_rate, up to 1.")
