import tempfile
from pathlib import Path

import pandas as pd

import revenue_index as ri
from benchmarks.measure import COMMAND, best_s, process, show
from revenue_index.models import GridBattery, Lifetime, solve_cooptimised, solve_rolling, solve_sequential
from revenue_index.models.cooptimised import PRICE_COLUMNS
from revenue_index.portfolio import Contract, Portfolio, Storage, solve_portfolio
from revenue_index.verification.audit import audit
from tests.models.peer import PEER_BATTERY, PEER_RULES


def verify(test_data: Path) -> None:
    """four batteries and all markets"""
    data = test_data / "market_data"
    with tempfile.TemporaryDirectory() as folder:
        year = ["--from", "2022-01-01", "--to", "2022-12-31"]
        for label, options in (("2022", year), ("all days", []), ("all days on one thread", ["--threads", 1])):
            show(
                f"`verify`, {label}",
                f"{process(*COMMAND, 'verify', '--data', data, '--out', folder, *options)[0]:5.1f} s",
            )
    result = ri.compute(ri.load_prices(data))
    show("the audit alone, all days", f"{best_s(lambda: audit(result), 3):5.2f} s")


def _beside_peer(label: str, day_s: float, peer_s: float) -> None:
    show(label, f"{day_s * 1000:7.1f}   the peer's recorded {peer_s * 1000:5.0f} is {peer_s / day_s:4.0f} x that")


def models(test_data: Path) -> None:
    """milliseconds a day on the peers' own cases, building the model included"""
    folder = test_data / "reference"
    table, rows = pd.read_csv(folder / "sequential/prices.csv"), pd.read_csv(folder / "sequential/expected.csv")
    day = {"da": table.iloc[::4, 1].to_numpy(), "ida": table.iloc[:, 2].to_numpy(), "id1": table.iloc[:, 3].to_numpy()}
    batteries = [
        GridBattery(energy_mwh=row.energy_mwh, power_mw=row.power_mw, cycles_per_day=row.cycles)
        for row in rows.itertuples()
    ]
    _beside_peer(
        "sequential",
        best_s(lambda: [solve_sequential(day, each) for each in batteries]) / len(rows),
        rows["seconds"].mean(),
    )

    table, daily = (
        pd.read_csv(folder / "rolling/half_hourly.csv")[: 31 * 48],
        pd.read_csv(folder / "rolling/daily.csv")[:31],
    )
    month = {"one": table.iloc[:, 1], "two": table.iloc[:, 2], "daily": daily.iloc[:, 1]}
    battery, peer_s = (
        GridBattery(energy_mwh=4, power_mw=2, efficiency=0.95),
        pd.read_json(folder / "rolling/expected_runs.json")["wall_s"],
    )
    for label, cost_eur, run in (("rolling", 500_000, 0), ("rolling, without wear", 0, 1)):
        seconds = best_s(
            lambda cost_eur=cost_eur: solve_rolling(month, battery, Lifetime(cost_eur=cost_eur), step_hours=0.5), 2
        )
        _beside_peer(label, seconds / 31, peer_s[run] / 31)

    table = pd.read_csv(folder / "cooptimised/prices_2025-01_german_afrr.csv", index_col=0, parse_dates=True)
    prices = (table * [1, 4, 4, 4]).set_axis(PRICE_COLUMNS, axis=1)
    seconds = best_s(lambda: solve_cooptimised(prices, PEER_BATTERY, PEER_RULES["config"], throughput_eur_per_mwh=15))
    _beside_peer("co-optimised", seconds / 31, pd.read_csv(folder / "cooptimised/expected.csv")["seconds"].mean())

    result = ri.compute(
        ri.load_prices(test_data / "market_data"), "2h2c", first_day="2022-01-01", last_day="2022-12-31"
    )
    compare_s, verify_s = (best_s(lambda job=job: job(result, threads=1), 1) for job in (ri.compare, ri.verify))
    show("`compare`, 2h2c in 2022", f"{compare_s / 365 * 1000:7.1f}   is {compare_s / verify_s:.1f} x `verify`")


def portfolio(test_data: Path) -> None:
    """a battery over 365 days of quarter-hours: build, solve and results"""
    price = pd.read_csv(test_data / "reference/portfolio/quarter_hour_365_days.csv")["price"].to_numpy()
    series = pd.DataFrame({"price": price}, pd.date_range("2025-01-01", periods=len(price), freq="15min"))
    battery = Storage(
        node="grid",
        energy_mwh=2,
        charge_mw=1,
        discharge_mw=1,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        daily=True,
    )
    assets = Portfolio(
        assets={"market": Contract(node="grid", min_mw=-100, max_mw=100, price_eur_per_mwh="price"), "battery": battery}
    )
    peer = pd.read_json(test_data / "reference/portfolio/expected.json")["battery_365_days"]
    seconds, peer_s = best_s(lambda: solve_portfolio(assets, series), 3), peer["setup_s"] + peer["solve_s"]
    show(
        f"{solve_portfolio(assets, series).objective_eur:,.2f} EUR",
        f"{seconds:5.2f} s   EAO's recorded {peer_s:.1f} s is {peer_s / seconds:.0f} x that",
    )
