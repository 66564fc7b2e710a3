"""The rows of the index itself, and of its optimum."""

from functools import partial

from revenue_index.catalogue import LABELS, MARKETS, column_name
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Valuation
from revenue_index.markets.valuation import capture_rate
from revenue_index.studies.comparison.offers import find_stack
from revenue_index.studies.comparison.rows import FIXED_STACK, Row, RowJob, Search
from revenue_index.verification.verify import optimal_pass, optimal_valuation


def index_jobs(result: Result, battery_name: str) -> dict[str, RowJob]:
    """List the jobs that compute the index's rows, by model. A market that follows a rule has no optimum."""
    jobs: dict[str, RowJob] = {}
    for market in result.markets:
        valuation = result.valuations[battery_name, market]
        jobs[f"index, {market}"] = partial(_index_row, result, battery_name, market)
        if valuation.passes and not valuation.follows_rule:
            optimum_row = _best_uses_row if valuation.uses else _best_last_pass_row
            jobs[f"optimum, {market}"] = partial(optimum_row, result, battery_name, market)
        if market == find_stack(result):
            jobs[FIXED_STACK] = partial(_physical_row, result, battery_name, market)
    return jobs


def _index_row(result: Result, battery_name: str, market: str) -> Row:
    """Sum the index's own daily values."""
    daily = result.daily
    eur_per_mw = float(daily.loc[daily["battery"] == battery_name, column_name(market)].sum())
    return Row(
        revenue_eur=eur_per_mw * result.settings.batteries[battery_name].power_mw,
        charged_mwh=result.valuations[battery_name, market].charged_mwh(),
        assumptions=MARKETS[market].about,
        caveat=MARKETS[market].caveat,
    )


def _physical_row(result: Result, battery_name: str, market: str) -> Row:
    """Sum the stack's stages that use the battery."""
    valuation = result.valuations[battery_name, market]
    revenue_eur = sum(
        capture_rate(result.settings, series) * float(stage.revenue_eur().sum())
        for series, stage in valuation.chosen.items()
    )
    return Row(revenue_eur, valuation.charged_mwh(), "the stack without financial trading")


def _best_last_pass_row(result: Result, battery_name: str, market: str) -> Row:
    """Replace the market's last greedy pass by the optimal one, and keep all else as in the index."""
    index = _index_row(result, battery_name, market)
    passes = result.valuations[battery_name, market].passes
    last_series = list(passes)[-1]
    greedy = passes[last_series]
    best = optimal_pass(greedy)

    gain_eur = capture_rate(result.settings, last_series) * float((best.revenue_eur() - greedy.revenue_eur()).sum())
    more_mwh = float((best.charged_mwh() - greedy.charged_mwh()).sum())
    assumptions = f"the same limits, with the best schedule for {LABELS[greedy.products.market]}"
    search = _search_of(Valuation({last_series: best}))
    return Row(index.revenue_eur + gain_eur, index.charged_mwh + more_mwh, assumptions, search=search)


def _best_uses_row(result: Result, battery_name: str, market: str) -> Row:
    """Find the mix's optimum. Capture rates play no part in the search, and then apply stage by stage."""
    best = optimal_valuation(result, battery_name, market, result.days)
    revenue_eur = sum(
        capture_rate(result.settings, series) * stage.revenue_eur().sum() for series, stage in best.stages.items()
    )
    assumptions = "the same limits, with free amounts of each reserve in each block"
    return Row(float(revenue_eur), best.charged_mwh(), assumptions, search=_search_of(best))


def _search_of(best: Valuation) -> Search:
    return Search(best.gap_eur(), best.net_eur())
