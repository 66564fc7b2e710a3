"""A customer who is promised a share of green power."""

from revenue_index.config.base import Fraction, Name
from revenue_index.errors import InputError
from revenue_index.optimise.program import Term
from revenue_index.portfolio.assets import Asset, Profile
from revenue_index.portfolio.scope import Scope


class GreenSupply(Asset):
    """A customer's load, at least `min_share` of it from `green_node` and the rest from `grey_node`.

    A portfolio in which anything but green assets can feed the green node is refused, so a battery there
    never holds grey power.

    Parameters
    ----------
    green_node, grey_node : where it draws.
    load_mw : the load, as a positive `Profile` [MW].
    min_share : of the energy over the whole span [0 to 1].
    price_eur_per_mwh : what the customer pays, as a `Profile` [EUR/MWh].

    Examples
    --------
    >>> customer = GreenSupply(green_node="green", grey_node="grid", load_mw="load", min_share=0.85)
    """

    green_node: Name
    grey_node: Name
    load_mw: Profile
    min_share: Fraction
    price_eur_per_mwh: Profile = 0.0

    def build(self, scope: Scope) -> None:
        load_mw = scope.series(self.load_mw)
        if (load_mw < 0).any():
            problem = f"load_mw is negative at {scope.time_of(load_mw.argmin())}."
            raise InputError(problem, "Give the load as positive.", code="negative_load")

        green = scope.variables(scope.steps)
        grey = scope.variables(scope.steps)
        scope.constrain([Term(green), Term(grey)], load_mw, load_mw)
        scope.constrain([Term(green).total()], lower=self.min_share * load_mw.sum())

        price = scope.series(self.price_eur_per_mwh)
        scope.feed(self.green_node, green, -1.0)
        scope.feed(self.grey_node, grey, -1.0)
        scope.pay(green, -price)
        scope.pay(grey, -price)
        scope.require_green(self.green_node)
