"""`explain`: one day, trade by trade."""

from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say
from revenue_index.cli.zone_runs import zone_runs
from revenue_index.errors import InputError


def explain(
    day: Annotated[str, typer.Argument(metavar="DAY", help="Like 2025-01-31.")],
    data: o.Data = o.DATA,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    chart: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the day's chart, as .png or .svg.")] = None,
    details: Annotated[bool, typer.Option("--details", help="Show every market's trades and blocks.")] = False,
) -> None:
    """Explain one day, trade by trade. By default for 2h2c, or the settings' first battery."""
    from revenue_index.cli.explanation_tables import print_explanation
    from revenue_index.config.battery import lead_of
    from revenue_index.output import write_files
    from revenue_index.studies import explanation

    if chart and chart.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{chart}: a chart is saved as .png or .svg. Change the name's ending.")
    settings = o.settings_from(config, batteries, no_ageing, zones)
    names = list(settings.batteries) if batteries else [lead_of(list(settings.batteries))]
    if chart and len(names) > 1:
        raise InputError("--chart shows one battery. Give --battery once.")
    runs = zone_runs(data, None, settings, markets, day, day)
    if chart and len(runs) > 1:
        raise InputError("--chart shows one zone. Give --zone once.")
    for run in runs:
        explained = explanation.explain(run.prices, day, names, markets or None, settings=settings)
        run.warn(explained.result.warnings)
        run.announce()
        for name in names:
            print_explanation(explained, name, in_full=details or bool(markets))
        for gap in explained.result.gaps.itertuples():
            say(f"{gap.market} is missing: {gap.reason}.")
    if not (details or markets):
        say("\nFor a market's trades and blocks, add --market NAME, or --details for all.")
    if len(names) < len(settings.batteries):
        say(f"For another battery, add --battery with one of {', '.join(settings.batteries)}.")
    if chart:
        from revenue_index.report.site import day_chart_files

        if not (files := day_chart_files(explained.result)):
            raise InputError("--chart needs a market that trades, with prices on that day. Choose another --market.")
        write_files(chart.parent, {chart.name: files[f"charts/day{chart.suffix.lower()}"]})
        say(f"The chart is in {chart}.")
