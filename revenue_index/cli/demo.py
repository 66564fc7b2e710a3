"""Everything, on generated prices."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options, result_tables
from revenue_index.cli.terminal import progress_bar, say
from revenue_index.zones import ALL, DEFAULT_ZONE, ZONES

if TYPE_CHECKING:
    from revenue_index.config import Settings

_GRID = {"energy_mwh": "1:4:1", "cycles_per_day": "1:2:0.5"}
# Four weeks show every model, and keep the demo short.
_COMPARED_DAYS = 28
# With both reserves, with FCR only, and with none.
_ZONES = ("DE-LU", "NL", "FR", "PL")

_ZONE_HELP = f"A bidding zone, or `all`. Repeatable. By default {', '.join(_ZONES)}."


@options.with_common(without=["data", "zones"])
def demo(
    common: options.Common,
    out: options.Out = options.RESULTS / "demo",
    threads: options.Threads = None,
    seed: Annotated[int, options.option("N", "Another seed gives another generated year.")] = 1,
    zones: Annotated[options.Texts, options.option("NAME", _ZONE_HELP, "--zone")] = None,
) -> None:
    """Run everything on a year of generated prices. Needs no file."""
    from revenue_index.index.compute import compute_days
    from revenue_index.output import check_folder, csv_bytes
    from revenue_index.report.charts.studies import sweep_chart_files
    from revenue_index.report.site import write_site
    from revenue_index.results.folder import compute_day
    from revenue_index.results.layout import VERIFICATION, WORKBOOK, Layout
    from revenue_index.results.ranking import Ranking
    from revenue_index.results.summary import ZoneSummary

    check_folder(out)
    settings, markets = replace(common, zones=zones).settings(), common.markets or None
    say("Computing the index on generated prices. A first run also compiles the kernel.")
    chosen = {"markets": markets, "settings": settings, "threads": threads, **common.span}
    shown = _demo_zones(settings, bool(zones), markets)
    results = {zone: ri.compute(ri.generate_prices(seed, zone), **chosen) for zone in shown}
    result, *others = results.values()  # the first zone is shown in depth
    prices = result.prices
    with progress_bar("Verifying") as progress:
        verified = ri.verify(result, threads=threads, progress=progress)
    days = prices["da"].on(result.days).days
    middle = days[len(days) // 2 :][:_COMPARED_DAYS]
    compared = compute_days(prices, settings, list(result.markets), middle)
    studies = {VERIFICATION: verified.daily, "comparison.csv": ri.compare(compared, threads=threads)}
    if result.passes and len(days) > 1:
        studies["capture.csv"] = ri.measure_capture(result)
    studies["sweep.csv"] = ri.sweep(prices, _GRID, None, result.markets, settings=settings, **common.span)
    files = {name: csv_bytes(table, generated=True) for name, table in studies.items()}
    files |= sweep_chart_files(studies["sweep.csv"], generated=True)
    files |= {f"portfolio/{name}": content for name, content in _solar_park(seed).items()}

    layout = Layout(out, prices.zone)
    summaries = {zone: ZoneSummary.from_result(each) for zone, each in results.items()}
    summaries[prices.zone] = replace(summaries[prices.zone], verification=verified.daily, passed_audit=verified.passed)
    for zone, each in results.items():
        ri.write_result(each, layout.folder(zone), extra=files if each is result else None)
    write_site(layout, summaries, {prices.zone: compute_day(result, middle[0], summaries[prices.zone].lead_battery)})
    result_tables.print_index(result)
    result_tables.print_verification(verified, generated=True, worst=False)
    if others:
        result_tables.print_ranking(Ranking(summaries))
    say(f"Open {out / 'index.html'} or {out / WORKBOOK}. For real prices, run `revenue-index publish`.")
    raise typer.Exit(0 if verified.passed else 1)


def _demo_zones(settings: "Settings", is_chosen: bool, markets: list[str] | None) -> list[str]:
    """Return the zones that have any of the markets. If none has, the first is left to say why."""
    from revenue_index.config.settings import markets_in

    wanted = settings.zone if is_chosen or settings.zone != (DEFAULT_ZONE.name,) else _ZONES
    names = [name for name, zone in ZONES.items() if name in wanted or (ALL in wanted and zone.is_open)]
    return [name for name in names if markets_in(ZONES[name], markets, settings)] or names[:1]


def _solar_park(seed: int) -> dict[str, bytes]:
    """Return the files of a week in May for a battery beside a 20 MW solar park, behind a 10 MW connection."""
    from revenue_index.portfolio import Contract, Portfolio, Storage, solve_portfolio
    from revenue_index.portfolio.report import portfolio_files
    from revenue_index.prices.generated import generate_prices, generate_weather

    series = generate_prices(seed).table("ida1").assign(sun_mw=20 * generate_weather(seed).solar).set_index("start")
    assets = {
        "market": Contract(node="site", min_mw=-10, max_mw=10, price_eur_per_mwh="price_eur_per_mwh"),
        "solar": Contract(node="site", max_mw="sun_mw"),
        "battery": Storage(node="site", energy_mwh=10, charge_mw=5, discharge_mw=5, charge_efficiency=0.9),
    }
    return portfolio_files(solve_portfolio(Portfolio(assets=assets), series[series.index.month == 5][: 7 * 96]), True)
