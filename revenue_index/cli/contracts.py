"""The command that weighs an owner's offers."""

from typing import TYPE_CHECKING, Annotated

import revenue_index as ri
from revenue_index.cli import options
from revenue_index.cli.terminal import figure, print_notes, print_table, say, thousands, titled, warn

if TYPE_CHECKING:
    from revenue_index.studies.contracts.run import ContractReplay

_Series = Annotated[str | None, options.option("NAME", "By default the backtest, or else the mix, or else da.")]


@options.with_common(without=["markets", "zones"])
def contracts(
    common: options.Common,
    out: options.Out = options.RESULTS / "contracts",
    market: _Series = None,
    zone: options.Zone = None,
    threads: options.Threads = None,
    exact: options.Exact = False,
) -> None:
    """Replay history under a floor, a toll or a swap, beside staying merchant."""
    from revenue_index.output import check_folder
    from revenue_index.report.contracts import wording
    from revenue_index.studies.contracts.run import PREFERRED_MARKETS, swap_indices

    check_folder(out)
    settings = common.settings(zone)
    series = [market] if market else PREFERRED_MARKETS
    prices = ri.load_prices(common.data, settings=settings, markets=[*series, *swap_indices(settings)])

    batteries = common.batteries or None
    replay = ri.contracts(prices, batteries, market, settings=settings, threads=threads, exact=exact, **common.span)
    ri.write_contracts(replay, out)

    warn(replay.warnings)
    print_notes([titled(wording.title(replay), prices.generated), wording.history_sentence(replay)])
    for battery in replay.histories:
        _print_battery(replay, battery)
    print_notes(["", wording.asset_sentence(replay), *wording.terms_sentences(replay), *wording.method_notes(replay)])

    if not settings.contracts:
        say("\nTo weigh an offer, add it to the settings under [contracts].")
    say(f"\nWritten to {out}. In contracts.xlsx, the terms are live cells.")


def _print_battery(replay: "ContractReplay", battery: str) -> None:
    """Print a battery's results per MW, and for the whole asset unless that is the same."""
    summary = replay.summary[replay.summary["battery"] == battery]
    power_mw = replay.settings.batteries[battery].power_mw

    rows = _amount_rows(replay, battery, power_mw=1)
    if summary["floor_periods"].any():
        counts = zip(summary["floor_paid"], summary["floor_periods"], strict=True)
        rows.append(["periods in which the floor paid", *(f"{paid} of {of}" if of else "" for paid, of in counts)])
    print_table(f"{battery}, in kEUR/MW", ["", *replay.names], rows)

    if power_mw != 1:
        title = f"{battery}, all {power_mw:g} MW, in kEUR"
        print_table(title, ["", *replay.names], _amount_rows(replay, battery, power_mw))

    toll = figure(summary["equal_toll_eur_per_mw_year"].iloc[0], 0)
    print_notes(["", f"For {battery}, a toll of {toll} EUR/MW a year would have equalled staying merchant."])


def _amount_rows(replay: "ContractReplay", battery: str, power_mw: float) -> list[list[str]]:
    """Build the rows of the years, the mean and the worst periods, in kEUR for so many MW."""
    from revenue_index.report.contracts.wording import year_labels

    summary = replay.summary[replay.summary["battery"] == battery]
    years = replay.yearly[replay.yearly["battery"] == battery].groupby("year")["eur_per_mw"]

    rows = []
    for label, (_, eur_per_mw) in zip(year_labels(replay), years, strict=True):
        rows.append([label, *map(thousands, eur_per_mw * power_mw)])
    rows.append(["annualised mean", *map(thousands, summary["eur_per_mw_year"] * power_mw)])

    worst_periods = [
        ("worst quarter", "worst_quarter_eur_per_mw", "  which was", "worst_quarter"),
        ("worst twelve months", "worst_twelve_months_eur_per_mw", "  which ended with", "worst_twelve_months_to"),
    ]
    for label, amount_column, when_label, when_column in worst_periods:
        rows.append([label, *map(thousands, summary[amount_column] * power_mw)])
        if power_mw == 1 and summary[amount_column].notna().all():
            rows.append([when_label, *summary[when_column]])
    return rows
