"""How large a portfolio may be: what is built, solved and written within 4 GB and a minute."""

from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.portfolio.assets import Contract
from revenue_index.portfolio.nesting import Portfolio, all_assets

MAX_STEPS = 110_000  # times scenarios: three years of quarter-hours
MAX_SCENARIOS = 1000
MAX_ASSETS = 120
MAX_ASSET_SCENARIOS = 4000
MAX_ASSET_STEPS = 450_000  # times scenarios
# Any asset but a contract ties steps or nodes together, which is what takes the time.
MAX_TYING_STEPS = 180_000
# Each further asset also competes with all others.
MAX_ASSET_PAIR_STEPS = 5_200_000
MAX_SERIES = 1000
MAX_SERIES_STEPS = 1_100_000
# A size ties all of its asset's steps together. Beyond these, the time depends on the prices more than on any count.
_QUICK_STEPS_WITH_SIZING = 18_000
_QUICK_ASSET_STEPS_WITH_SIZING = 90_000
_QUICK_SIZE_STEPS = 27_000


def check_size(portfolio: Portfolio, steps: int, scenarios: int, series: int = 0) -> None:
    """Refuse a portfolio that is past a limit, before anything is read or built."""
    assets = [nested.asset for nested in all_assets(portfolio)]
    tying = [asset for asset in assets if not isinstance(asset, Contract | Portfolio)]
    scenarios = max(scenarios, 1)
    all_steps = steps * scenarios

    times = ""
    shorten = "Shorten the span, or lengthen the steps."
    if scenarios > 1:
        times = " times scenarios"
        shorten += " Or keep fewer scenarios."

    _check_limit("scenarios", scenarios, MAX_SCENARIOS, "Keep fewer.")
    _check_limit("assets", len(assets), MAX_ASSETS, "Merge those that are alike.")
    _check_limit("series", series, MAX_SERIES, "Remove those that no asset uses.")
    _check_limit(f"steps{times}", all_steps, MAX_STEPS, shorten)
    _check_limit(f"assets{times}", len(assets) * scenarios, MAX_ASSET_SCENARIOS, "Keep fewer of either.")
    _check_limit(f"assets times steps{times}", len(assets) * all_steps, MAX_ASSET_STEPS, shorten)
    _check_limit(f"assets other than contracts, times steps{times},", len(tying) * all_steps, MAX_TYING_STEPS, shorten)
    _check_limit(f"assets squared times steps{times}", len(assets) ** 2 * all_steps, MAX_ASSET_PAIR_STEPS, shorten)
    _check_limit("series times steps", series * steps, MAX_SERIES_STEPS, shorten)


def _check_limit(what: str, count: int, limit: int, remedy: str) -> None:
    if count > limit:
        problem = f"{what} come to {count:,}, which is more than the limit of {limit:,}."
        raise InputError(problem, remedy, code="portfolio_too_large")


def sizing_notices(portfolio: Portfolio, steps: int, scenarios: int) -> list[Notice]:
    """Warn if choosing the sizes may take many minutes."""
    assets = [nested.asset for nested in all_assets(portfolio)]
    sized = [asset for asset in assets if asset.sizing]
    all_steps = steps * max(scenarios, 1)
    is_quick = (
        all_steps <= _QUICK_STEPS_WITH_SIZING
        and len(assets) * all_steps <= _QUICK_ASSET_STEPS_WITH_SIZING
        and len(sized) * all_steps <= _QUICK_SIZE_STEPS
    )
    if not sized or is_quick:
        return []
    problem = f"sizing over {all_steps:,} steps may take many minutes."
    return [Notice("slow_sizing", problem, "For a quicker answer, lengthen the steps.")]
