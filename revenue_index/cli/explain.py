"""`explain`: one day, trade by trade."""

from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say, warn
from revenue_index.errors import InputError


def explain(
    day: Annotated[str, typer.Argument(metavar="DAY", help="Like 2025-01-31.")],
    data: o.Data = o.DATA,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    chart: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the day's chart, as .png or .svg.")] = None,
) -> None:
    """Explain one day, trade by trade. By default for 2h2c, or the settings' first battery."""
    from revenue_index.cli.explanation_tables import print_explanation
    from revenue_index.output import write_files
    from revenue_index.report.contents import lead_of
    from revenue_index.studies import explanation

    if chart and chart.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{chart}: a chart is saved as .png or .svg. Change the name's ending.")
    settings = o.settings_from(config, batteries, no_ageing)
    names = list(settings.batteries) if batteries else [lead_of(list(settings.batteries))]
    if chart and len(names) > 1:
        raise InputError("--chart shows one battery. Give --battery once.")
    explained = explanation.explain(
        o.prices_from(data, settings, markets), day, names, markets or None, settings=settings
    )
    warn(explained.result.warnings)
    for name in names:
        print_explanation(explained, name)
    for gap in explained.result.gaps.itertuples():
        say(f"{gap.market} is missing: {gap.reason}.")
    if len(names) < len(settings.batteries):
        say(f"\nFor another battery, add --battery with one of {', '.join(settings.batteries)}.")
    if chart:
        from revenue_index.report.files import day_chart_files

        if not (files := day_chart_files(explained.result)):
            raise InputError("--chart needs a market that trades, with prices on that day. Choose another --market.")
        write_files(chart.parent, {chart.name: files[f"charts/day{chart.suffix.lower()}"]})
        say(f"The chart is in {chart}.")
