"""`capture`: trading without hindsight."""

from typing import Annotated

import typer

from revenue_index.catalogue import FIRST_MARKET
from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import say, warn
from revenue_index.cli.zone_runs import results_of
from revenue_index.errors import InputError


def capture(
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "capture",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    forecast: Annotated[
        list[str] | None, typer.Option(metavar="MARKET=FILE", help="Plan this market on your own forecast. Repeatable.")
    ] = None,
    history_days: Annotated[
        int, typer.Option(metavar="N", help="Day-ahead is planned on the mean of this many days.")
    ] = 7,
) -> None:
    """Measure capture rates by trading without hindsight."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.folder import write_result
    from revenue_index.studies.hindsight import load_forecasts, measure_capture

    settings = o.settings_from(config, batteries, no_ageing, zones)
    forecasts = load_forecasts(o.pairs_from("--forecast", forecast or [], "id1=forecast.csv"), settings)
    warn(warning for each in forecasts.values() for warning in each.warnings)
    found = results_of(data, out, settings, markets, first, last, also_read=[FIRST_MARKET])
    if forecasts and len(found) > 1:
        raise InputError("a forecast is for one zone. Give --zone once.")
    measured = [measure_capture(result, forecasts, history_days=history_days) for _, result in found]
    for (run, result), table in zip(found, measured, strict=True):
        write_result(result, run.out, extra={"capture.csv": csv_bytes(table)})
        run.announce()
        tables.print_capture(table)
        say(f"\nWritten to {run.out / 'capture.csv'}. To use a rate, set capture_rate, up to 1.")
