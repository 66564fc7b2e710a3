"""Commands for research: one day, a grid of settings, trading without hindsight, reruns and portfolios."""

from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli import tables
from revenue_index.cli.terminal import figure, print_table, progress_bar, say, warn
from revenue_index.errors import InputError, counted, shown

_MOST_MOVED = 30
_JOURNAL = ".sweep-journal"


def _pairs(option: str, texts: list[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} {shown(text)} is incomplete. Write it like {option} {example}.")
        if name in pairs:
            raise InputError(f"{option} names {name} twice. Name it once.")
        pairs[name] = value
    return pairs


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
    from revenue_index.cli.explanation import print_explanation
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
            raise InputError("--chart needs a wholesale market with prices on that day.")
        write_files(chart.parent, {chart.name: files[f"charts/day{chart.suffix.lower()}"]})
        say(f"The chart is in {chart}.")


def sweep(
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=VALUES", help="Like energy_mwh=1,2,4 or cycles_per_day=1:3:0.5. Repeatable."),
    ],
    data: o.Data = o.DATA,
    out: o.Out = o.RESULTS / "sweep",
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    threads: o.Threads = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compute the index over a grid of settings. An interrupted sweep resumes."""
    from revenue_index.index.compute import days_to_value
    from revenue_index.names import MARKETS, choose
    from revenue_index.output import csv_bytes, locked, write_files
    from revenue_index.prices.doubts import doubt_warnings
    from revenue_index.report.canvas import picture_files, styled
    from revenue_index.report.study_charts import sweep_chart
    from revenue_index.studies.sweeps import run
    from revenue_index.studies.sweeps.grid import Grid

    settings, values = (o.settings_from(config, batteries, no_ageing), _pairs("--vary", vary, "energy_mwh=1,2,4"))
    Grid.of(settings, values)  # refuses a wrong grid before the prices are read
    prices = o.prices_from(data, settings, markets)
    days = days_to_value(prices, choose("market", markets or None, MARKETS), first, last)
    warn([*prices.warnings, *doubt_warnings(prices, prices.markets, days)])
    with locked(out, "sweep"):
        with progress_bar("Sweeping") as progress:
            table = run.sweep(
                prices,
                values,
                batteries or None,
                markets or None,
                settings=settings,
                first_day=first,
                last_day=last,
                threads=threads,
                scheduler=scheduler,
                journal=out / _JOURNAL,
                progress=progress,
            )
        with styled():
            charts = picture_files("sweep", sweep_chart(table, prices.generated)) if table["days"].any() else {}
        write_files(out, charts | {"sweep.csv": csv_bytes(table)}, remove=["sweep.png", "sweep.svg", _JOURNAL])
    tables.print_sweep(table)
    say(f"\nWritten to {out}.")
    if not table["days"].any():
        raise InputError("every combination is impossible. Change the values of --vary.")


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
    forecasts = load_forecasts(_pairs("--forecast", forecast or [], "id1=forecast.csv"), settings)
    prices = o.prices_from(data, settings, markets and [*markets, "da"])
    result = compute(prices, None, markets or None, settings=settings, first_day=first, last_day=last)
    warn([*result.warnings, *(warning for each in forecasts.values() for warning in each.warnings)])
    table = measure_capture(result, forecasts, history_days=history_days)
    write_result(result, out, extra={"capture.csv": csv_bytes(table)})
    tables.print_capture(table)
    say(f"\nWritten to {out / 'capture.csv'}. To use a rate, set capture_rate, up to 1.")


def rerun(folder: o.ResultDir, data: o.OtherData = None, config: o.Config = None) -> None:
    """Recompute a result or a publication, and say what differs."""
    from revenue_index.publishing import rerun as recompute

    again = recompute.rerun(folder, data, settings=o.settings_from(config) if config else None)
    for difference in again.differences:
        typer.echo(f"Differs: {difference}.")
    if again.identical:
        typer.echo(
            tables.titled(
                f"The result is identical: all {again.values:,} values came out the same", again.generated
            ).rstrip(".")
            + "."
        )
        return
    moved = again.moved
    largest = moved.loc[moved["change_eur_per_mw"].abs().fillna(float("inf")).nlargest(_MOST_MOVED).index].sort_index()
    rows = [
        [f"{day:%Y-%m-%d}", battery, market, *(figure(eur, 4) for eur in money)]
        for day, battery, market, *money in largest.to_numpy()
    ]
    title = f"{counted(len(moved), 'value')} on {counted(moved['day'].nunique(), 'day')} moved, in EUR/MW"
    title += f"; the largest {_MOST_MOVED}" if len(moved) > _MOST_MOVED else ""
    print_table(
        tables.titled(title, again.generated),
        ["day", "battery", "market", "stored", "rerun", "change"],
        rows,
        (0, 1, 2),
    )
    if not again.differences:
        typer.echo(
            "\nInputs, settings and versions are as recorded, so the stored files were changed after they were written."
        )
    raise typer.Exit(1)


def portfolio(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio, in TOML.")],
    out: o.Out = o.RESULTS / "portfolio",
    data: o.Data = o.DATA,
    config: o.Config = None,
) -> None:
    """Value a battery within a portfolio of assets."""
    from revenue_index.output import check_folder
    from revenue_index.portfolio import load_portfolio, write_portfolio

    check_folder(out)
    loaded = load_portfolio(file, data, settings=o.settings_from(config))
    warn(loaded.warnings)
    result = loaded.solve()
    write_portfolio(result, out, generated=loaded.generated)
    money = result.values.set_index("asset")
    rows = [[name, *(figure(eur, 2) for eur in row)] for name, row in [*money.iterrows(), ("total", money.sum())]]
    print_table(
        tables.titled("Value by asset, in EUR", loaded.generated),
        ["asset", "own cash flow", "energy at nodal prices", "value"],
        rows,
    )
    if len(result.sizes):
        rows = [[name, figure(units, 3), figure(eur, 2)] for name, units, eur in result.sizes.to_numpy()]
        print_table("Sizes", ["asset", "units", "fixed cost in EUR"], rows)
    if result.scenario_eur:
        print_table(
            "Scenarios", ["scenario", "EUR"], [[name, figure(eur, 2)] for name, eur in result.scenario_eur.items()]
        )
    say(f"\nWritten to {out}.")
