"""The rows of the index itself, and of its optimum."""

from collections.abc import Callable
from functools import partial

from revenue_index.catalogue import LABELS, MARKETS, column_name
from revenue_index.index.result import Result
from revenue_index.markets.valuation import capture_rate
from revenue_index.studies.comparison.offers import find_stack
from revenue_index.studies.comparison.rows import FIXED_STACK, Row
from revenue_index.verification.verify import optimal_pass, optimal_valuation


def index_jobs(result: Result, name: str) -> dict[str, Callable[[], Row]]:
    """Return the jobs for the index's rows, by model. A market that follows a rule has no optimum."""
    jobs: dict[str, Callable[[], Row]] = {}
    for market in result.markets:
        valuation = result.valuations[name, market]
        jobs[f"index, {market}"] = partial(_index, result, name, market)
        if valuation.passes and not valuation.follows_rule:
            jobs[f"optimum, {market}"] = partial(
                _best_uses if valuation.uses else _best_last_pass, result, name, market
            )
        if market == find_stack(result):
            jobs[FIXED_STACK] = partial(_physical, result, name, market)
    return jobs


def _index(result: Result, name: str, market: str) -> Row:
    entry, daily = MARKETS[market], result.daily
    eur_per_mw = float(daily.loc[daily["battery"] == name, column_name(market)].sum())
    revenue_eur = eur_per_mw * result.settings.batteries[name].power_mw
    return Row(revenue_eur, result.valuations[name, market].charged_mwh(), f"{entry.about} {entry.caveat}".strip())


def _physical(result: Result, name: str, market: str) -> Row:
    valuation = result.valuations[name, market]
    revenue_eur = sum(
        capture_rate(result.settings, series) * float(stage.revenue_eur().sum())
        for series, stage in valuation.chosen.items()
    )
    return Row(revenue_eur, valuation.charged_mwh(), "the stack without financial trading")


def _best_last_pass(result: Result, name: str, market: str) -> Row:
    index = _index(result, name, market)
    series, greedy = list(result.valuations[name, market].passes.items())[-1]
    best = optimal_pass(greedy)
    gain_eur = capture_rate(result.settings, series) * float((best.revenue_eur() - greedy.revenue_eur()).sum())
    more_mwh = float((best.charged_mwh() - greedy.charged_mwh()).sum())
    assumptions = f"the same limits, with the best schedule for {LABELS[greedy.products.market]}"
    return Row(index.revenue_eur + gain_eur, index.charged_mwh + more_mwh, assumptions)


def _best_uses(result: Result, name: str, market: str) -> Row:
    """Return the mix's optimum. Capture rates play no part in the search, and then apply stage by stage."""
    best = optimal_valuation(result, name, market, result.days)
    revenue_eur = sum(
        capture_rate(result.settings, series) * each.revenue_eur().sum() for series, each in best.stages.items()
    )
    return Row(
        float(revenue_eur), best.charged_mwh(), "the same limits, with free amounts of each reserve in each block"
    )
