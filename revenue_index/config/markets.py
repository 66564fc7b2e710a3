"""How much of the battery each market gets, alone and in the stack. The defaults are ISEA's."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, create_model, model_validator

from revenue_index.catalogue import BY_GATE, LABELS, MARKETS, Market, for_kind
from revenue_index.config.base import Fraction, Model, NotNegative, Number, Positive
from revenue_index.names import choose

_DELIVERY_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 8, 12)
_SHORTEST_DELIVERY_HOURS = min(_DELIVERY_HOURS)


def _check_delivery_hours(hours: float) -> float:
    if hours not in _DELIVERY_HOURS:
        raise ValueError(f"is {hours:g}, but should be one of {', '.join(map(str, _DELIVERY_HOURS))}.")
    return hours


def _check_wholesale_market(name: str) -> str:
    return choose("wholesale market", name, BY_GATE)[0]


def _check_reserves(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        return ()
    return tuple(choose("reserve", names, ("fcr", "afrr")))


WholesaleName = Annotated[str, AfterValidator(_check_wholesale_market)]


class Shares(Model):
    """The shares of the battery's power and energy that a market gets, and of its revenue that is counted."""

    power_share: Fraction = 1.0
    capacity_share: Fraction = 1.0
    capture_rate: Fraction = 1.0


class Wholesale(Shares):
    """The settings of a wholesale market."""

    delivery_hours: Annotated[Number, AfterValidator(_check_delivery_hours)] | None = None
    partial_trades: StrictBool = True


class Fcr(Shares):
    """The settings of FCR on its own."""

    # Power needed for each MW sold: PQ-Bedingungen 1.06, section 3.1.6. See "Sources" in docs/method.md.
    power_factor: Annotated[Number, Field(ge=1)] = 1.25


class Afrr(Shares):
    """The settings of aFRR capacity on its own."""

    # Energy needed in each direction for each MW sold.
    energy_hours: Positive = 2.0


class Spread(Model):
    """The settings of the top-bottom spread."""

    capture_rate: Fraction = 1.0


class StackReserve(Afrr):
    """A stack's first stage, which sells aFRR capacity."""

    power_share: Fraction = 0.5
    # Kept free of trading at each end of the SOC range, for each MW sold.
    reserve_hours: NotNegative = 1.0


class StackFirstPass(Wholesale):
    """A stack's second stage, which trades in the earlier wholesale market."""

    power_share: Fraction = 0.5
    capacity_share: Fraction = 0.4


class StackSecondPass(Wholesale):
    """A stack's third stage, which trades in the later wholesale market."""

    power_share: Fraction = 0.5


class StackFinancial(Model):
    """A stack's last stage, which trades the difference between the two markets' prices."""

    power_share: Fraction = 0.5
    capture_rate: Fraction = 0.1


class Stack(Model):
    """A stack has these four stages, under the keys that the catalogue gives them."""

    STAGES: ClassVar = (StackReserve, StackFirstPass, StackSecondPass, StackFinancial)

    @property
    def stages(self) -> tuple[StackReserve, StackFirstPass, StackSecondPass, StackFinancial]:
        """Return the settings of the four stages, in their order."""
        reserve, first, second, financial = dict(self).values()
        return reserve, first, second, financial

    @model_validator(mode="after")
    def _check_second_pass_can_carry_first(self) -> Self:
        _, first, second, _ = self.stages
        _, early, late, _ = type(self).model_fields  # the stages' keys, such as "da" and "id1"
        if first.power_share > second.power_share:
            raise ValueError(
                f"{early}.power_share is {first.power_share:g}, above {late}.power_share, {second.power_share:g}. "
                f"The {late} stage carries the {early} flows too: lower the first or raise the second."
            )

        first_hours = first.delivery_hours or _SHORTEST_DELIVERY_HOURS
        second_hours = second.delivery_hours or _SHORTEST_DELIVERY_HOURS
        if first_hours % second_hours != 0:
            raise ValueError(
                f"each {LABELS[late]} product must lie within one {LABELS[early].lower()} product. "
                f"Set {early}.delivery_hours to a multiple of {late}.delivery_hours."
            )
        return self


class Activation(Shares):
    """The settings of the estimate of aFRR energy."""

    reference: WholesaleName = "da"
    # The share of a quarter's step that a call takes. It cannot be seen in the prices, and was fitted to ISEA's 2025.
    called_share: Annotated[Fraction, Field(le=0.5)] = 0.35
    markup: Annotated[NotNegative, Field(le=1000)] = 0.5
    recovery_band: Fraction = 0.4

    @property
    def needs(self) -> tuple[str, ...]:
        """Return the market whose prices the bids follow."""
        return (self.reference,)


class MixFcr(Model):
    """The table `[mix.fcr]`."""

    power_factor: Annotated[Number, Field(ge=1)] = 1.25
    reserve_hours: Positive = 0.25
    capture_rate: Fraction = 1.0


class MixAfrr(Model):
    """The table `[mix.afrr]`."""

    ADDED_LATER = ("directions",)

    energy_hours: Positive = 2.0
    reserve_hours: Positive = 1.0
    capture_rate: Fraction = 1.0
    # "both" sells the same MW up and down. "separate" sells each direction by itself, and needs exact values.
    directions: Literal["both", "separate"] = "both"


class MixTrading(Model):
    """The table `[mix.trading]`."""

    market: WholesaleName = "da"
    capture_rate: Fraction = 1.0


class Mix(Model):
    """The table `[mix]`."""

    reserves: Annotated[tuple[str, ...], AfterValidator(_check_reserves)] = ("fcr", "afrr")
    fcr: MixFcr = Field(default_factory=MixFcr)
    afrr: MixAfrr = Field(default_factory=MixAfrr)
    trading: MixTrading = Field(default_factory=MixTrading)

    @property
    def needs(self) -> tuple[str, ...]:
        """Return the market that is traded."""
        return (self.trading.market,)

    @property
    def wants(self) -> tuple[str, ...]:
        """Return the reserves that are sold where a zone has them."""
        return self.reserves


class Backtest(Model):
    """The table `[backtest]`. All else is as in `[mix]`, but without capture rates."""

    # The share of the day before's average aFRR price that is bid.
    bid_share: Annotated[Positive, Field(le=10)] = 0.85


_GROUPS: dict[str, type[Model]] = {
    "wholesale": Wholesale,
    "fcr": Fcr,
    "afrr": Afrr,
    "spread": Spread,
    "mix": Mix,
    "activation": Activation,
    "backtest": Backtest,
}


def _make_table(name: str, base: type[Model], groups: dict[str, type[Model]]) -> type[Model]:
    """Make a model with a field for each group of settings."""
    fields: dict[str, Any] = {key: (group, Field(default_factory=group)) for key, group in groups.items()}
    table: type[Model] = create_model(name, __base__=base, __module__=__name__, **fields)
    globals()[name] = table  # pickle looks for the class in this module when a sweep sends settings to a cluster
    return table


def _settings_group(market: Market) -> type[Model]:
    """Find the model for a market's settings. A stack gets one of its own, with its stages' keys as fields."""
    if market.kind == "stack":
        keys = [stage.key for stage in market.stages]
        return _make_table(f"Stack_{market.name}", Stack, dict(zip(keys, Stack.STAGES, strict=True)))
    return for_kind(_GROUPS, market.settings or market.kind, "settings")


def _make_market_tables() -> type[Model]:
    """Make the tables `[markets.NAME]`, and `[NAME]` for each market with stages, from the catalogue."""
    without_stages = {name: _settings_group(market) for name, market in MARKETS.items() if not market.stages}
    with_stages = {name: _settings_group(market) for name, market in MARKETS.items() if market.stages}
    markets_table = _make_table("Markets", Model, without_stages)
    return _make_table("MarketTables", Model, {"markets": markets_table, **with_stages})


if TYPE_CHECKING:  # a type checker cannot see fields that are made at run time

    class MarketTables(Model):
        def __getattr__(self, name: str) -> Any: ...

else:
    MarketTables = _make_market_tables()
