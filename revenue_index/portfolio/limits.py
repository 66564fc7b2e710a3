"""How large a portfolio may be: what is built, solved and written within 4 GB and a minute."""

from revenue_index.errors import InputError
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
_QUICK_STEPS_WITH_SIZING, _QUICK_ASSET_STEPS_WITH_SIZING, _QUICK_SIZE_STEPS = 18_000, 90_000, 27_000


def check_size(portfolio: Portfolio, steps: int, scenarios: int, series: int = 0) -> None:
    """Refuse what is past a limit, before anything is read or built."""
    inside, scenarios = [asset for _, asset, _ in all_assets(portfolio)], max(scenarios, 1)
    assets, tying = len(inside), sum(not isinstance(asset, Contract | Portfolio) for asset in inside)
    all_steps, times = steps * scenarios, " times scenarios" if scenarios > 1 else ""
    shorten = "Shorten the span, or lengthen the steps." + " Or keep fewer scenarios." * (scenarios > 1)
    for what, count, limit, remedy in (
        ("scenarios", scenarios, MAX_SCENARIOS, "Keep fewer."),
        ("assets", assets, MAX_ASSETS, "Merge those that are alike."),
        ("series", series, MAX_SERIES, "Remove those that no asset uses."),
        (f"steps{times}", all_steps, MAX_STEPS, shorten),
        (f"assets{times}", assets * scenarios, MAX_ASSET_SCENARIOS, "Keep fewer of either."),
        (f"assets times steps{times}", assets * all_steps, MAX_ASSET_STEPS, shorten),
        (f"assets other than contracts, times steps{times},", tying * all_steps, MAX_TYING_STEPS, shorten),
        (f"assets squared times steps{times}", assets**2 * all_steps, MAX_ASSET_PAIR_STEPS, shorten),
        ("series times steps", series * steps, MAX_SERIES_STEPS, shorten),
    ):
        if count > limit:
            raise InputError(f"{what} come to {count:,}, which is more than the limit of {limit:,}.", remedy)


def sizing_warnings(portfolio: Portfolio, steps: int, scenarios: int) -> list[str]:
    """Return a warning if choosing the sizes may take many minutes."""
    inside, all_steps = [asset for _, asset, _ in all_assets(portfolio)], steps * max(scenarios, 1)
    sizes = sum(asset.sizing is not None for asset in inside)
    is_quick = (
        all_steps <= _QUICK_STEPS_WITH_SIZING
        and len(inside) * all_steps <= _QUICK_ASSET_STEPS_WITH_SIZING
        and sizes * all_steps <= _QUICK_SIZE_STEPS
    )
    slow = f"sizing over {all_steps:,} steps may take many minutes. For a quicker answer, lengthen the steps."
    return [slow] if sizes and not is_quick else []
