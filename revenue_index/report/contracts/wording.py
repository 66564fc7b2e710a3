"""What the terminal, the workbook and the chart all say about a replay of contracts."""

import math

import pandas as pd

from revenue_index.catalogue import BACKTEST, LABELS, MARKETS
from revenue_index.config.owner import ContractTerms
from revenue_index.config.settings import required_inputs
from revenue_index.errors import counted
from revenue_index.notices import listed
from revenue_index.results.caveats import caveats
from revenue_index.studies.contracts.run import ContractReplay


def title(replay: ContractReplay) -> str:
    """Word the heading of every output, which names the series, the zone and the days."""
    series = LABELS[replay.market] + (", exact values" if replay.exact else "")
    return f"What the owner keeps: {series}, {replay.prices.bidding_zone.label}, {replay.days[0]} to {replay.days[-1]}"


def history_sentence(replay: ContractReplay) -> str:
    """Say that this is no forecast, and how much of the revenue was pay for reserves."""
    opening = "This is history replayed under today's terms, and no forecast."
    shares = {battery: replay.reserve_share(battery) for battery in replay.histories}
    known = {battery: f"{100 * share:.0f} %" for battery, share in shares.items() if not math.isnan(share)}
    if not any(share > 0 for share in shares.values()):
        return f"{opening} None of its revenue was reserve pay."

    amounts = listed(f"{share} of {battery}'s revenue" for battery, share in known.items())
    return f"{opening} Reserve pay made up {amounts}, and those small markets may pay less as batteries fill them."


def asset_sentence(replay: ContractReplay) -> str:
    """Say what was taken off the revenue."""
    asset = replay.settings.asset
    return (
        f"After an availability of {100 * asset.availability:g} % and an optimiser's fee of "
        f"{100 * asset.optimiser_fee:g} %; before ageing, grid charges, running costs and taxes."
    )


def terms_sentences(replay: ContractReplay) -> list[str]:
    """Word each contract's terms as they were understood."""
    return [f"{name}: {_terms(contract)}." for name, contract in replay.settings.contracts.items()]


def _terms(contract: ContractTerms) -> str:
    amount = f"a {contract.kind} of {contract.eur_per_mw_year:,.0f} EUR/MW a year"
    if contract.kind == "floor":
        return f"{amount}, settled by {contract.settle}, giving away {100 * contract.upside_share:g} % of what is above"
    if contract.kind == "swap":
        return f"{amount} against {LABELS[contract.index]}, on {100 * contract.share:g} % of the power"
    return amount


def method_notes(replay: ContractReplay) -> list[str]:
    """List what the figures assume."""
    prices = replay.prices
    notes = caveats(prices, [replay.market], replay.settings, replay.exact)
    if not MARKETS[replay.market].stages:
        notes.append(f"The revenue is from {LABELS[replay.market]} alone. A merchant may earn more in other markets.")

    offers = replay.settings.contracts.values()
    if any(contract.kind == "floor" and contract.settle != "month" for contract in offers):
        notes.append("A floor pays at the end of its period, so a worst span that cuts a period can lie below it.")
    if any(contract.kind != "swap" for contract in offers) and replay.settings.asset.availability < 1:
        notes.append("A toll or a floor is paid only while the asset is available.")
    if any(_may_lose_afrr(replay, battery) for battery in replay.histories):
        notes.append("Where the connection bars one direction, no aFRR is sold. A trader may still sell the other.")
    return notes


def _may_lose_afrr(replay: ContractReplay, battery: str) -> bool:
    """Tell whether the battery's connection can cost the backtest aFRR in a direction that is not limited."""
    settings = replay.settings
    sells_afrr = "afrr" in required_inputs([replay.market], settings, replay.prices.bidding_zone)
    return replay.market == BACKTEST and sells_afrr and settings.batteries[battery].connection is not None


def year_labels(replay: ContractReplay, separator: str = ", ") -> list[str]:
    """Label each year, with its days if it lacks any."""
    labels = []
    for year in replay.replayed.periods("year"):
        days = int(year.total(replay.replayed.days))
        is_whole = days == pd.Period(year.label, "Y").day_of_year
        labels.append(year.label if is_whole else f"{year.label}{separator}{counted(days, 'day')}")
    return labels
