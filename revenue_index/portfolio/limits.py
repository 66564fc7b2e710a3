"""How large a portfolio may be: what is built, solved and written within 4 GB and a minute."""

from revenue_index.errors import InputError
from revenue_index.portfolio.assets import Asset
from revenue_index.portfolio.nesting import Portfolio

MAX_STEPS = 72_000  # times scenarios: two years of quarter-hours
MAX_SCENARIOS = 500
MAX_ASSETS = 50
MAX_ASSET_SCENARIOS = 2500
MAX_ASSET_STEPS = 180_000  # times scenarios
# A size ties all of its asset's steps together, and the time to solve then grows much faster than their number.
MAX_STEPS_WITH_SIZING = 18_000
MAX_ASSET_STEPS_WITH_SIZING = 90_000
MAX_SIZE_STEPS = 27_000
MAX_SERIES = 1000
MAX_SERIES_STEPS = 1_100_000


def _assets_in(asset: Asset) -> list[Asset]:
    inner = asset.assets.values() if isinstance(asset, Portfolio) else ()
    return [each for own in inner for each in (own, *_assets_in(own))]


def check_size(portfolio: Portfolio, steps: int, scenarios: int, series: int = 0) -> None:
    """Refuse what is past a limit, before anything is read or built."""
    inside, scenarios = _assets_in(portfolio), max(scenarios, 1)
    assets, sizes = len(inside), sum(asset.sizing is not None for asset in inside)
    all_steps, times = steps * scenarios, " times scenarios" if scenarios > 1 else ""
    sized_steps = all_steps if sizes else 0
    shorten = "Shorten the span, or lengthen the steps." + " Or keep fewer scenarios." * (scenarios > 1)
    for what, count, limit, remedy in (
        ("scenarios", scenarios, MAX_SCENARIOS, "Keep fewer."),
        ("assets", assets, MAX_ASSETS, "Merge those that are alike."),
        ("series", series, MAX_SERIES, "Remove those that no asset uses."),
        (f"steps{times}", all_steps, MAX_STEPS, shorten),
        (f"assets{times}", assets * scenarios, MAX_ASSET_SCENARIOS, "Keep fewer of either."),
        (f"assets times steps{times}", assets * all_steps, MAX_ASSET_STEPS, shorten),
        (f"with sizing, steps{times}", sized_steps, MAX_STEPS_WITH_SIZING, shorten),
        (f"with sizing, assets times steps{times}", assets * sized_steps, MAX_ASSET_STEPS_WITH_SIZING, shorten),
        (f"sized assets times steps{times}", sizes * all_steps, MAX_SIZE_STEPS, shorten),
        ("series times steps", series * steps, MAX_SERIES_STEPS, shorten),
    ):
        if count > limit:
            raise InputError(f"{what} come to {count:,}, which is more than the limit of {limit:,}. {remedy}")
