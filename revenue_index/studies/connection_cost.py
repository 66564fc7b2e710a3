"""What a connection costs the mix, at both ends of the range that the rule for aFRR's directions spans.

Source: this project's own rules. See "aFRR up and down apart" in docs/method.md.
"""

from typing import NamedTuple

from revenue_index.catalogue import MARKETS
from revenue_index.config import Battery, Settings
from revenue_index.config.settings import with_afrr_directions
from revenue_index.markets.valuation import value
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices


class ConnectionCost(NamedTuple):
    """The exact revenue less ageing that a connection takes away over all days, before the capture rates."""

    both_eur_per_mw: float  # if aFRR is sold both ways or not at all
    separate_eur_per_mw: float  # if it is sold up and down apart
    gap_eur_per_mw: float  # how far either may be off, if the solver stopped at its limit

    def notice(self) -> Notice:
        """Word both ends of the range."""
        problem = (
            f"After ageing, the connection costs the exact mix {round(self.both_eur_per_mw):,} EUR/MW if aFRR is sold "
            f"both ways or not at all, and {round(self.separate_eur_per_mw):,} if it is sold up and down apart. "
            "The second ignores that energy called during an export ban cannot be sold until the ban ends."
        )
        if self.gap_eur_per_mw:
            problem += f" The solver reached its limit, so either may be off by {self.gap_eur_per_mw:,.2f} EUR/MW."
        return Notice("connection_range", problem)


class _Optimum(NamedTuple):
    net_eur_per_mw: float
    gap_eur_per_mw: float


def has_cost_range(market: str, inputs: dict[str, MarketPrices], battery: Battery) -> bool:
    """Tell whether the battery has a connection whose cost in this market depends on aFRR's directions."""
    return MARKETS[market].kind == "mix" and "afrr" in inputs and battery.connection is not None


class ConnectionCosts:
    """Finds the costs of connections on the same prices. A battery without its connection is solved only once."""

    def __init__(self, market: str, inputs: dict[str, MarketPrices], threads: int | None = 1) -> None:
        self._market = market
        self._inputs = inputs
        self._threads = threads
        self._optima: dict[str, _Optimum] = {}

    def find(self, battery: Battery, settings: Settings) -> ConnectionCost | None:
        """Find what the battery's connection costs under each rule, or return None if there is no such range."""
        if not has_cost_range(self._market, self._inputs, battery):
            return None

        unlimited = battery.model_copy(update={"connection": None})
        costs = {}
        gaps = []
        for directions in ("both", "separate"):
            under_rule = with_afrr_directions(settings, directions)
            free = self._optimum(unlimited, under_rule)
            connected = self._optimum(battery, under_rule)
            costs[directions] = free.net_eur_per_mw - connected.net_eur_per_mw
            gaps += [free.gap_eur_per_mw, connected.gap_eur_per_mw]
        return ConnectionCost(costs["both"], costs["separate"], max(gaps))

    def _optimum(self, battery: Battery, settings: Settings) -> _Optimum:
        """Solve the battery's mix on all days, unless that was done before."""
        key = repr((battery, settings.mix, settings.ageing))
        if key not in self._optima:
            best = value(self._market, self._inputs, battery, settings, self._threads, exact=True)
            net_eur_per_mw = float(best.net_eur().sum()) / battery.power_mw
            self._optima[key] = _Optimum(net_eur_per_mw, float(best.gap_eur().sum()) / battery.power_mw)
        return self._optima[key]
