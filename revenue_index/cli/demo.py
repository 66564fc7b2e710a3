"""The command that runs everything on generated prices."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options, result_tables
from revenue_index.cli.terminal import progress_bar, say
from revenue_index.zones import ALL, DEFAULT_ZONE, ZONES

if TYPE_CHECKING:
    from revenue_index.arrays import Days
    from revenue_index.config import Settings
    from revenue_index.index.result import Result

_SWEEP_GRID = {"energy_mwh": "1:4:1", "cycles_per_day": "1:2:0.5"}
# Four weeks show every model, and keep the demo short.
_COMPARED_DAYS = 28
# These include zones with both reserves, with FCR only, and with none.
_ZONES = ("DE-LU", "NL", "FR", "PL")
_MAY = 5
_QUARTER_HOURS_IN_A_WEEK = 7 * 96

_Seed = Annotated[int, options.option("N", "Another seed gives another generated year.")]
_ZONE_HELP = f"A bidding zone, or `all`. Repeatable. By default {', '.join(_ZONES)}."
_DemoZones = Annotated[options.Texts, options.option("NAME", _ZONE_HELP, "--zone")]


@options.with_common(without=["data", "zones"])
def demo(
    common: options.Common,
    out: options.Out = options.RESULTS / "demo",
    threads: options.Threads = None,
    seed: _Seed = 1,
    zones: _DemoZones = None,
) -> None:
    """Run everything on a year of generated prices. Needs no file."""
    from revenue_index.output import check_folder, csv_bytes
    from revenue_index.report.site import write_site
    from revenue_index.results.folder import compute_day
    from revenue_index.results.layout import VERIFICATION, WORKBOOK, Layout
    from revenue_index.results.ranking import Ranking
    from revenue_index.results.summary import ZoneSummary

    check_folder(out)
    settings = replace(common, zones=zones).settings()
    markets = common.markets or None

    say("Computing the index on generated prices. A first run also compiles the kernel.")
    results = {}
    for zone in _demo_zones(settings, markets, has_zone_option=bool(zones)):
        prices = ri.generate_prices(seed, zone)
        results[zone] = ri.compute(prices, markets=markets, settings=settings, threads=threads, **common.span)

    # The first zone is shown in depth.
    top_zone, *other_zones = results
    top_result = results[top_zone]
    with progress_bar("Verifying") as progress:
        verification = ri.verify(top_result, threads=threads, progress=progress)
    extra_files = {VERIFICATION: csv_bytes(verification.daily, generated=True)}
    extra_files |= _study_files(top_result, settings, common, threads)
    extra_files |= _solar_park_files(seed)

    layout = Layout(out, top_zone)
    ri.write_result(top_result, layout.folder(top_zone), extra=extra_files)
    for zone in other_zones:
        ri.write_result(results[zone], layout.folder(zone))

    summaries = {zone: ZoneSummary.from_result(result) for zone, result in results.items()}
    top_summary = replace(summaries[top_zone], verification=verification.daily, passed_audit=verification.passed)
    summaries[top_zone] = top_summary
    shown_day = compute_day(top_result, _compared_days(top_result)[0], top_summary.lead_battery)
    write_site(layout, summaries, {top_zone: shown_day})

    result_tables.print_index(top_result)
    result_tables.print_shares_of_optimum(verification, generated=True)
    result_tables.print_audit(verification)
    if other_zones:
        result_tables.print_ranking(Ranking(summaries))
    say(f"Open {out / 'index.html'} or {out / WORKBOOK}. For real prices, run `revenue-index publish`.")
    raise typer.Exit(0 if verification.passed else 1)


def _demo_zones(settings: "Settings", markets: list[str] | None, *, has_zone_option: bool) -> list[str]:
    """Choose the zones that have any of the markets. If none has, keep the first, whose error then says why."""
    from revenue_index.config.settings import markets_in

    user_chose_zones = has_zone_option or settings.zone != (DEFAULT_ZONE.name,)
    wanted = settings.zone if user_chose_zones else _ZONES
    names = [name for name, zone in ZONES.items() if name in wanted or (ALL in wanted and zone.is_at_smard)]
    with_markets = [name for name in names if markets_in(ZONES[name], markets, settings)]
    return with_markets or names[:1]


def _compared_days(result: "Result") -> "Days":
    """Choose the days on which the models are compared, starting in the middle of the result."""
    days = result.prices["da"].on(result.days).days
    middle = len(days) // 2
    return days[middle : middle + _COMPARED_DAYS]


def _study_files(
    result: "Result", settings: "Settings", common: options.Common, threads: int | None
) -> dict[str, bytes]:
    """Compare the models, measure capture rates and run a sweep. Return their files by name."""
    from revenue_index.index.compute import compute_days
    from revenue_index.output import csv_bytes
    from revenue_index.report.charts.sweep import sweep_chart_files

    prices = result.prices
    compared = compute_days(prices, settings, list(result.markets), _compared_days(result))
    tables = {"comparison.csv": ri.compare(compared, threads=threads)}

    # Trading without hindsight plans each day on earlier ones.
    has_earlier_days = len(prices["da"].on(result.days).days) > 1
    if result.passes and has_earlier_days:
        tables["capture.csv"] = ri.measure_capture(result)

    tables["sweep.csv"] = ri.sweep(prices, _SWEEP_GRID, markets=result.markets, settings=settings, **common.span)
    files = {name: csv_bytes(table, generated=True) for name, table in tables.items()}
    return files | sweep_chart_files(tables["sweep.csv"], generated=True)


def _solar_park_files(seed: int) -> dict[str, bytes]:
    """Solve a week in May for a battery beside a 20 MW solar park, behind a 10 MW connection. Return its files."""
    from revenue_index.portfolio import Contract, Portfolio, Storage, solve_portfolio
    from revenue_index.portfolio.report import portfolio_files
    from revenue_index.prices.generated import generate_prices, generate_weather

    year = generate_prices(seed).table("ida1").set_index("start")
    year["sun_mw"] = 20 * generate_weather(seed).solar
    week = year[year.index.month == _MAY].head(_QUARTER_HOURS_IN_A_WEEK)

    assets = {
        "market": Contract(node="site", min_mw=-10, max_mw=10, price_eur_per_mwh="price_eur_per_mwh"),
        "solar": Contract(node="site", max_mw="sun_mw"),
        "battery": Storage(node="site", energy_mwh=10, charge_mw=5, discharge_mw=5, charge_efficiency=0.9),
    }
    files = portfolio_files(solve_portfolio(Portfolio(assets=assets), week), generated=True)
    return {f"portfolio/{name}": content for name, content in files.items()}
