"""Every market, described once. Other code works from these entries, or from a market's kind."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from revenue_index.errors import RevenueIndexError
from revenue_index.names import choose


@dataclass(frozen=True)
class Quote:
    """What a market's own price files hold."""

    headings: str  # a regular expression for the headings that name it, in lower case
    # `auction` means hours until the zone's auction changed to quarter-hours, and quarter-hours after that.
    products: Literal["auction", "quarters", "blocks"] = "quarters"
    unit: str = "EUR/MWh"
    columns: tuple[str, ...] = ("price_eur_per_mwh",)  # of the plain table
    # A day whose mean absolute price is above this is doubted. It is well clear of what 2021 to 2026 saw.
    highest_level: float = 2500.0
    is_sparse: bool = False  # an empty cell is no gap: it says that nothing happened

    @property
    def is_per_hour(self) -> bool:
        """Return whether a reserve's price is for each hour of a block, and not for the block."""
        return self.unit.endswith("/h")


@dataclass(frozen=True)
class Stage:
    """A part of a market's revenue that has its own column, such as `cross_da`."""

    key: str  # after the market's name, in columns and settings
    label: str
    colour: str


@dataclass(frozen=True)
class Market:
    """A way to earn money with the battery, or else prices that only serve as another market's input."""

    name: str
    label: str
    colour: str
    kind: str  # chooses the valuation and the audit
    about: str  # one line for a newcomer
    quote: Quote | None = None  # without one, it is valued on other markets' prices
    needs: tuple[str, ...] = ()  # those other markets, unless its settings name different ones
    stages: tuple[Stage, ...] = ()
    stages_title: str = ""  # names the sheet and the charts of its stages
    settings: str = ""  # its group of settings, if that is not named like its kind
    is_default: bool = False  # computed without being named
    gate: int = 0  # wholesale markets close in the order of this number
    is_continuous: bool = False  # its prices are known only at delivery, where an auction's are known the day before
    caveat: str = ""  # shown beside its figures, wherever they appear
    marginal: str = ""  # of a reserve that pays as bid: the input with its highest accepted bids
    plans_like: str = ""  # the market whose search and settings it applies to the day before's prices

    @property
    def stage_names(self) -> list[str]:
        """Return the names of its stages' series, such as `mix_fcr`."""
        return [f"{self.name}_{stage.key}" for stage in self.stages]

    @property
    def settings_path(self) -> tuple[str, ...]:
        """Return the keys that lead to its settings. A market with stages has a table of its own."""
        return (self.name,) if self.stages else ("markets", self.name)


# Okabe and Ito's palette, which colour-blind readers can tell apart. Markets on request take colours of Paul Tol's.
_BLUE = "0072B2"
_SKY = "56B4E9"
_GREEN = "009E73"
_ORANGE = "E69F00"
_RED = "D55E00"
_PINK = "CC79A7"
_VIOLET = "7A4DFF"  # in neither palette: each colour that they have left is close to one in use

# In the order of daily.csv's columns, so a new market goes last.
_ENTRIES = (
    Market(
        name="da",
        label="Day-ahead",
        colour=_BLUE,
        kind="wholesale",
        about="The auction at noon for all of the next day.",
        quote=Quote(r"day.?ahead|\bdaa?\b|spotmarkt|\bsdac\b", products="auction"),
        is_default=True,
        gate=10,
    ),
    Market(
        name="ida1",
        label="IDA1",
        colour=_SKY,
        kind="wholesale",
        about="The first intraday auction, at 15:00 on the day before.",
        quote=Quote(r"\bida ?1?\b|intraday.?au[ck]tion"),
        is_default=True,
        gate=20,
    ),
    Market(
        name="id1",
        label="ID1",
        colour=_GREEN,
        kind="wholesale",
        about="The mean price of continuous trading in the last hour before delivery.",
        quote=Quote(r"\bid ?1\b"),
        is_default=True,
        gate=50,
        is_continuous=True,
    ),
    Market(
        name="fcr",
        label="FCR",
        colour=_ORANGE,
        kind="reserve",
        about="Frequency containment reserve: pay for standing by to correct the grid's frequency within seconds.",
        quote=Quote(
            r"\bfcr\b|\bprl\b", products="blocks", unit="EUR/MW", columns=("price_eur_per_mw",), highest_level=5000.0
        ),
        settings="fcr",
        is_default=True,
    ),
    Market(
        name="afrr",
        label="aFRR",
        colour=_RED,
        kind="reserve",
        about="Automatic frequency restoration reserve: pay for standing by to deliver or absorb power within minutes.",
        quote=Quote(
            r"\bafrr\b|\bsrl\b",
            products="blocks",
            unit="EUR/MW/h",
            columns=("pos_eur_per_mw_h", "neg_eur_per_mw_h"),
            highest_level=1500.0,
        ),
        settings="afrr",
        marginal="afrr_marginal",
        is_default=True,
    ),
    Market(
        name="cross",
        label="Stack",
        colour="222222",
        kind="stack",
        about="ISEA's stack: aFRR, day-ahead, ID1 and financial trading in fixed shares of one battery.",
        needs=("afrr", "da", "id1"),
        stages=(
            Stage("afrr", "Stack: aFRR", _RED),
            Stage("da", "Stack: day-ahead", _BLUE),
            Stage("id1", "Stack: ID1", _GREEN),
            Stage("financial", "Stack: financial", _PINK),
        ),
        stages_title="Stack",
        is_default=True,
    ),
    Market(
        name="mix",
        label="Mix",
        colour="882255",
        kind="mix",
        about="Each four-hour block goes to what earns most: trading, FCR, aFRR or both reserves.",
        needs=("da", "fcr", "afrr"),
        stages=(
            Stage("fcr", "Mix: FCR", _ORANGE),
            Stage("afrr", "Mix: aFRR", _RED),
            Stage("trading", "Mix: trading", _BLUE),
        ),
        stages_title="Mix",
        is_default=True,
        caveat="The mix knows every price in advance, and assumes that every bid is accepted at the average price.",
    ),
    Market(
        name="ida2",
        label="IDA2",
        colour="332288",
        kind="wholesale",
        about="The second intraday auction, at 22:00 on the day before.",
        quote=Quote(r"\bida ?2\b"),
        gate=30,
    ),
    Market(
        name="id3",
        label="ID3",
        colour="999933",
        kind="wholesale",
        about="The mean price of continuous trading in the last three hours before delivery.",
        quote=Quote(r"\bid ?3\b"),
        gate=40,
        is_continuous=True,
    ),
    Market(
        name="tb",
        label="Top-bottom spread",
        colour="777777",
        kind="spread",
        about="What swaps settle on: the day's dearest day-ahead hours less its cheapest, "
        "without losses or other limits.",
        needs=("da",),
    ),
    Market(
        name="afrr_energy",
        label="aFRR energy (estimate)",
        colour="AA4499",
        kind="activation",
        about="An estimate of what being called adds to aFRR's pay for standing by.",
        quote=Quote(
            r"\b(?:afrr|srl)\b.*(?:energy|activat|arbeit|aktivier)|(?:activat|aktivier).*\b(?:afrr|srl)\b",
            columns=("pos_eur_per_mwh", "neg_eur_per_mwh"),
            is_sparse=True,
        ),
        needs=("da",),
        caveat="aFRR energy is an estimate: it follows a rule, with one setting fitted to ISEA's figure for 2025. "
        "It is no part of the mix or the stack.",
    ),
    Market(
        name="afrr_marginal",
        label="Marginal aFRR",
        colour=_RED,
        kind="input",
        about="The highest accepted bid for aFRR capacity.",
        quote=Quote(
            r"marginal|grenz",
            products="blocks",
            unit="EUR/MW/h",
            columns=("pos_eur_per_mw_h", "neg_eur_per_mw_h"),
            highest_level=5000.0,
        ),
    ),
    Market(
        name="backtest",
        label="Backtest",
        colour=_VIOLET,
        kind="backtest",
        about="The mix without hindsight: it bids from the day before's prices, and is settled at the real ones.",
        stages=(
            Stage("fcr", "Backtest: FCR", _ORANGE),
            Stage("afrr", "Backtest: aFRR", _RED),
            Stage("trading", "Backtest: trading", _BLUE),
        ),
        stages_title="Backtest",
        is_default=True,
        caveat="The backtest follows a simple rule that a good trader should beat, and leaves out intraday trading.",
        plans_like="mix",
    ),
)

MARKETS = {market.name: market for market in _ENTRIES if market.kind != "input"}
INPUTS = [market.name for market in _ENTRIES if market.kind == "input"]  # prices that have no value of their own
QUOTES = {market.name: market.quote for market in _ENTRIES if market.quote}
DEFAULT_MARKETS = [market.name for market in _ENTRIES if market.is_default]


def _stages_by_series() -> dict[str, Stage]:
    stages: dict[str, Stage] = {}
    for market in MARKETS.values():
        stages.update(zip(market.stage_names, market.stages, strict=True))
    return stages


STAGES = _stages_by_series()
# A series is a market or a stage: whatever has a value for each day and battery. It maps to its market.
SERIES = {series: market for market in MARKETS.values() for series in (market.name, *market.stage_names)}
LABELS = {series: STAGES.get(series, market).label for series, market in SERIES.items()}
LABELS |= {market.name: market.label for market in _ENTRIES}
COLOURS = {series: STAGES.get(series, market).colour for series, market in SERIES.items()}

# Wholesale markets in the order in which they close. When a day is planned, no price of the first one is known yet.
_WHOLESALE = [name for name, market in MARKETS.items() if market.kind == "wholesale"]
BY_GATE = sorted(_WHOLESALE, key=lambda name: MARKETS[name].gate)
FIRST_MARKET = BY_GATE[0]
BACKTEST = "backtest"  # the market that stands beside the headline

Handler = TypeVar("Handler")
Markets = Iterable[str] | str | None


def choose_markets(wanted: Markets) -> list[str]:
    """Return the wanted markets in the catalogue's order, or the default ones."""
    return choose("market", DEFAULT_MARKETS if wanted is None else wanted, MARKETS)


def choose_prices(wanted: Markets) -> list[str]:
    """Choose what to load or download: the markets as `choose_markets` does, and any inputs that are named."""
    return choose("market", DEFAULT_MARKETS if wanted is None else wanted, [*MARKETS, *INPUTS])


def headline_market(markets: Collection[str]) -> Market:
    """Return the one of these markets that best answers what a battery could earn."""
    by_preference = ("mix", "cross", *MARKETS)
    best = next(name for name in by_preference if name in markets)
    return MARKETS[best]


def market_caveats(markets: Iterable[str]) -> list[str]:
    """Return the caveats that must be shown beside the figures of these markets."""
    return [MARKETS[name].caveat for name in markets if MARKETS[name].caveat]


def of_kind(kind: str) -> list[str]:
    """Return the names of the markets of one kind, such as "wholesale"."""
    return [name for name, market in MARKETS.items() if market.kind == kind]


def for_kind(table: Mapping[str, Handler], kind: str, what: str) -> Handler:
    """Look up the valuation, audit or settings for a kind of market. A kind without one is an error."""
    if kind not in table:
        problem = f"the kind of market {kind!r} has no {what}."
        raise RevenueIndexError(problem, "Add one, or correct the catalogue.", code="unknown_market_kind")
    return table[kind]


def column_name(series: str) -> str:
    """Return the name of the series' column in a daily table."""
    return f"{series}_eur_per_mw"


def series_in(columns: Iterable[str]) -> list[str]:
    """Return the series that a daily table holds."""
    present = set(columns)
    return [series for series in SERIES if column_name(series) in present]


def with_stages(markets: Iterable[str]) -> list[str]:
    """Return each market, followed by its stages."""
    return [series for market in markets for series in (market, *MARKETS[market].stage_names)]


def colour(series: str) -> str:
    """Return the series' colour as charts and pages write it."""
    return f"#{COLOURS[series]}"
