"""Inferring which columns of a table hold the wanted prices. Cells count as well as headings.

Each choice is a short list of named rules. They are tried in the order of the list, and the first that applies decides.
So a new rule only changes files that no rule above it has taken.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from revenue_index.calendar import DAY_S
from revenue_index.catalogue import LABELS, QUOTES, of_kind
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.headings import (
    EXCHANGES,
    LOOSE_KINDS,
    OTHER_PRICES,
    check_euro,
    check_label,
    check_zone,
    foreign_currency,
    foreign_zone,
    kinds_in,
    named_direction,
    named_kind,
    names_price,
    names_quantity,
    names_zone,
    require_euro,
    to_key,
    to_words,
    unknown_words,
    without_direction,
    wrong_kind,
    wrong_zone,
)
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, Format, Origin, overrulable
from revenue_index.prices.read.row_filters import find_direction_column
from revenue_index.prices.read.stamps import parse_stamp
from revenue_index.prices.read.table import GRID_CELLS, ONE_ROW_EACH, Table, cell_at
from revenue_index.prices.read.time_columns import HOUR_HEADING, counts_products, has_time_heading
from revenue_index.prices.read.units import market_units, named_unit
from revenue_index.prices.read.values import is_missing, is_number
from revenue_index.zones import DEFAULT_ZONE, Zone

# The markets that have a price for each direction.
TWO_WAY = [market for market, quote in QUOTES.items() if len(quote.columns) == 2]

_UNIT_HEADING = r"^(?:price ?)?(?:units?|einheit|uom)$"
_CURRENCY_HEADING = r"currency|währung|waehrung|^ccy$"
_NO_VALUES_HEADING = (
    rf"^(?:|index|id|nr\.?|no\.?|#|unnamed: \d+|source|currency|sequence|time|zeit|uhrzeit)$|{HOUR_HEADING}"
)
_QUARTER_HEADING = r"(?:\w\w)?:?(?:00|15|30|45)(?: ?min)?|(?:q|qh|quarter|viertel\w*) ?[1-4]"
_PRICE_UNIT = re.compile(r"\S{1,5} ?/ ?[mk]wh?(?:/h)?", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d]\S*(?: \D+)?")  # such as DK1
_LONGEST_CURRENCY_CODE = 3
_SAMPLE_ROWS = 200
_SAMPLE_TIMES = 3
_MOST_QUOTED_WORDS = 4


def check_title(table: Table, market: str, zone: Zone) -> None:
    """Refuse a table whose title, or whose mark of an ENTSO-E export, names another zone or market."""
    check_zone(zone, " ".join(table.headings[column] for column in table.find(r"^bzn\|")))
    try:
        check_label(table.title, market, zone)
    except InputError as error:
        raise overrulable(error, "column", map(table.name, value_columns(table))) from None


def infer_price_columns(table: Table, market: str, zone: Zone, plan: FilePlan, form: Format) -> list[int]:
    """Decide which columns hold the market's prices, and list them. Remark on words that were not understood."""
    stated = plan.stated("column")
    if market in TWO_WAY:
        plan.decide("direction_column", find_direction_column(table))
    elif QUOTES[market].products == "blocks" and not stated and find_direction_column(table):
        raise wrong_kind(TWO_WAY[0], market)

    if market in TWO_WAY and not plan.settings.direction_column:
        columns = _price_pair(table, market, zone, plan)
    elif stated:
        columns = [table.named(stated)]
    elif form.price_column is not None:
        columns = [form.price_column]
    else:
        columns = [one_price(table, market, zone, value_columns(table, plan))]

    if plan.stated("column") is None and not form.publisher:
        _remark_on_words(table, columns, market, zone, plan)
    origin = Origin.FILE if form.price_column is None else Origin.FORMAT
    for key, column in zip(("column", "negative_column"), columns, strict=False):
        plan.decide(key, table.name(column), origin)
    return columns


def value_columns(table: Table, plan: FilePlan | None = None) -> list[int]:
    """Find the columns that hold numbers other than times and counts, and that no setting of the plan calls times."""
    stated_times = [plan.stated("time_column"), plan.stated("clock_column")] if plan else []
    time_columns = [table.named(name) for name in stated_times if name]
    return [column for column in table.all_columns if column not in time_columns and _holds_values(table, column)]


def _holds_values(table: Table, column: int) -> bool:
    heading = table.headings[column]
    if _holds_times(table, column) or counts_products(table, column):
        return False
    if re.search(_NO_VALUES_HEADING, table.keys[column]) and not names_price(heading):
        return False

    cells = [cell for cell in table.column(column) if cell != ""][:_SAMPLE_ROWS]
    if any(map(is_number, cells)):
        return True
    if not names_price(heading) and named_kind(heading) is None:
        return False
    # Prices that are missing or cannot be read are still prices, for their fault to be told. Names are not.
    return all(map(is_missing, cells)) or not all(_NAME.fullmatch(str(cell)) for cell in cells)


def _holds_times(table: Table, column: int) -> bool:
    """Tell whether a column holds times. A number needs a time's heading, or must be close to its row's time."""
    if column not in table.date_columns:
        return False
    first_dates = table.date_columns[0]
    is_called_price = names_price(table.headings[column])
    if column == first_dates:
        return len(table.date_columns) == 1 or not is_called_price
    if has_time_heading(table, column) and not is_called_price:
        return True

    for row in table.rows[:_SAMPLE_TIMES]:
        if column < len(row):
            time = parse_stamp(row[first_dates])
            other = parse_stamp(row[column])
            if not (time and other and abs(time.day_first_s - other.day_first_s) <= DAY_S):
                return False
    return True


class _Contest:
    """The columns that compete to be a market's price in a zone, sorted by what their headings say."""

    def __init__(self, table: Table, market: str, zone: Zone, columns: list[int]) -> None:
        self.table = table
        self.market = market
        self.zone = zone
        self.columns = columns
        self.priced = {column for column in columns if names_price(table.described(column))}

        # Each of these three lists is a part of the one before.
        self.possible = [
            column for column in columns if column in self.priced or not names_quantity(table.described(column))
        ]
        self.at_home = [column for column in self.possible if not foreign_zone(table.headings[column], zone)]
        self.eligible = [column for column in self.at_home if not foreign_currency(table.described(column))]

        self.kinds = _named_kinds(table, self.eligible, market)
        self.neutral = [column for column in self.eligible if self.kinds[column] is None]
        self.naming_zone = [column for column in self.eligible if names_zone(table.headings[column], zone)]
        self.of_some_price = [column for column in self.eligible if self._is_some_price(column)]

    def _is_some_price(self, column: int) -> bool:
        kind = self.kinds[column]
        return kind is not None and (column in self.priced or kind in of_kind("wholesale"))


def _named_kinds(table: Table, columns: list[int], market: str) -> dict[int, str | None]:
    """Find what each column's heading names. A pair of directions names a two-way reserve."""
    directions = {column: named_direction(table.headings[column]) for column in columns}
    has_both_directions = {0, 1} <= set(directions.values())
    kinds = {}
    for column in columns:
        kinds[column] = named_kind(table.headings[column], market)
        if kinds[column] is None and has_both_directions and directions[column] is not None:
            kinds[column] = TWO_WAY[0]
    return kinds


def _naming_the_market(contest: _Contest) -> list[int]:
    """Take the columns that name the market. One that names no zone may well be the default zone's."""
    columns = [column for column in contest.eligible if contest.kinds[column] == contest.market]
    if not columns or contest.zone is DEFAULT_ZONE:
        return columns
    also_naming_zone = [column for column in columns if column in contest.naming_zone]
    rivals = [column for column in _naming_the_zone(contest) if column in contest.priced]
    return also_naming_zone or [*columns, *rivals]


def _naming_the_zone(contest: _Contest) -> list[int]:
    return [column for column in contest.neutral if column in contest.naming_zone]


def _naming_a_price(contest: _Contest) -> list[int]:
    return [column for column in contest.neutral if column in contest.priced]


def _without_a_rival(contest: _Contest) -> list[int]:
    """Take the columns that name nothing, unless another is some other price, zone or currency."""
    has_rival = contest.of_some_price or len(contest.eligible) < len(contest.possible)
    return [] if has_rival else contest.neutral


def _naming_an_exchange(contest: _Contest) -> list[int]:
    return [column for column in contest.neutral if re.search(EXCHANGES, to_words(contest.table.headings[column]))]


_PRICE_RULES: tuple[Callable[[_Contest], list[int]], ...] = (
    _naming_the_market,
    _naming_the_zone,
    _naming_a_price,
    _without_a_rival,
    _naming_an_exchange,
)


def one_price(table: Table, market: str, zone: Zone, columns: list[int]) -> int:
    """Choose the one of these columns that holds the market's price for the zone, or refuse the table."""
    contest = _Contest(table, market, zone, columns)
    for rule in _PRICE_RULES:
        candidates = rule(contest)
        if candidates:
            return _only_candidate(table, market, candidates)

    for refuse in (_refuse_other_kind, _refuse_other_currency, _refuse_other_zone):
        refuse(contest)
    problem = f"none of its columns ({table.listed(columns or table.all_columns)}) holds a price."
    if columns:
        raise AmbiguousError(problem, "column", map(table.name, columns), "If one does, despite its name")
    remedy = f"Get a file with {LABELS[market]} prices, or check the setting heading_row."
    raise InputError(problem, remedy, code="no_price_column")


def _only_candidate(table: Table, market: str, candidates: list[int]) -> int:
    """Pass over the candidates in a unit that does not fit the market, and ask if several are left."""
    fitting_units = (None, *market_units(market))
    candidates = [column for column in candidates if named_unit(table.described(column)) in fitting_units] or candidates
    if len(candidates) == 1:
        return candidates[0]

    quarters = [column for column in candidates if re.fullmatch(_QUARTER_HEADING, table.keys[column])]
    if len(quarters) == 4:
        raise InputError("it has a column for each quarter of an hour.", ONE_ROW_EACH, code="unknown_layout")
    problem = f"the price may be in any of the columns {table.listed(candidates)}."
    raise AmbiguousError(problem, "column", map(table.name, candidates))


def _refuse_other_kind(contest: _Contest) -> None:
    if contest.of_some_price:
        column = contest.of_some_price[0]
    elif contest.eligible and contest.eligible == contest.at_home:
        column = contest.eligible[0]
    else:
        return

    kind = contest.kinds[column] or "something else"
    if kind not in LABELS:
        kind = f"{kind} ({contest.table.listed([column])})"
    loosely_named = [column for column in contest.eligible if contest.kinds[column] in LOOSE_KINDS]
    choices = map(contest.table.name, contest.neutral or loosely_named)
    raise overrulable(wrong_kind(kind, contest.market), "column", choices)


def _refuse_other_currency(contest: _Contest) -> None:
    for column in contest.at_home:
        check_euro(contest.table.described(column))


def _refuse_other_zone(contest: _Contest) -> None:
    for column in contest.possible:
        if other_zone := foreign_zone(contest.table.headings[column], contest.zone):
            choices = [contest.table.name(column)] if len(contest.possible) == 1 else []
            raise overrulable(wrong_zone(other_zone, contest.zone), "column", choices)


@dataclass(frozen=True)
class _PairSearch:
    """The search for the columns of a positive and a negative price."""

    table: Table
    market: str
    zone: Zone
    stated: str | None  # the setting `column`
    stated_negative: str | None

    def by_direction(self) -> list[list[int]]:
        """List the columns of each direction, and refuse a table that lacks one."""
        columns = value_columns(self.table)
        sides = [self.of_direction(direction, columns) for direction in (0, 1)]
        if not all(sides):
            raise InputError(
                f"{LABELS[self.market]} needs one column of positive and one of negative prices, but it has "
                f"{self.table.listed(columns) or 'none'}.",
                f"Call them {self.plain_headings}, or set column and negative_column, and check that it is in the "
                "right folder.",
                code="no_price_pair",
            )
        return sides

    def of_direction(self, direction: int, columns: list[int]) -> list[int]:
        return [column for column in columns if named_direction(self.table.headings[column]) == direction]

    @property
    def plain_headings(self) -> str:
        return " and ".join(QUOTES[self.market].columns)


def _price_pair(table: Table, market: str, zone: Zone, plan: FilePlan) -> list[int]:
    """Choose the columns of the positive and the negative price. One that is stated brings its counterpart."""
    search = _PairSearch(table, market, zone, plan.stated("column"), plan.stated("negative_column"))
    if search.stated and search.stated_negative:
        return [table.named(search.stated), table.named(search.stated_negative)]
    if search.stated_negative:
        return _beside_stated_negative(search, table.named(search.stated_negative))

    plan.forget("column")  # it may name the negative price, or be meant for other markets' files
    if pair := _only_pair(search):
        return pair
    pair = _chosen_with_counterpart(search)
    if search.stated:
        plan.decide("column", table.name(pair[0]), Origin.SETTING)
    return pair


def _beside_stated_negative(search: _PairSearch, negative: int) -> list[int]:
    others = [column for column in value_columns(search.table) if column != negative]
    positive = one_price(search.table, search.market, search.zone, search.of_direction(0, others) or others)
    return [positive, negative]


def _only_pair(search: _PairSearch) -> list[int] | None:
    """Take the only pair. There is nothing to choose then, so a `column` that it lacks is meant for other files."""
    table = search.table
    positives, negatives = search.by_direction()
    has_stated_column = search.stated is not None and to_key(search.stated) in table.keys
    if has_stated_column or len(positives) > 1 or len(negatives) > 1:
        return None

    pair = [*positives, *negatives]
    for column in pair:
        check_label(table.headings[column], search.market, search.zone)
        if QUOTES[search.market].is_sparse:  # called energy comes in the same pairs as its price
            one_price(table, search.market, search.zone, [column])
    return pair


def _chosen_with_counterpart(search: _PairSearch) -> list[int]:
    """Take the stated column or else the best positive one, with the column that differs from it only by direction."""
    table = search.table
    sides = search.by_direction()
    chosen = table.named(search.stated) if search.stated else one_price(table, search.market, search.zone, sides[0])
    other_words = without_direction(table.headings[chosen])

    pair = []
    for side in sides:
        alike = [column for column in side if without_direction(table.headings[column]) == other_words] or side
        if len(alike) > 1:
            raise InputError(
                f"no column is the counterpart of {shown(table.headings[chosen])}.",
                f"Call the two {search.plain_headings}, or set column and negative_column.",
                code="no_price_pair",
            )
        pair += alike
    return pair


def _remark_on_words(table: Table, columns: list[int], market: str, zone: Zone, plan: FilePlan) -> None:
    """Take the price column as an assumption if its heading, or any text around it, may mean some other price."""
    doubt = next(_doubts(table, columns, market, zone), None)
    if doubt is None:
        return
    name = table.name(columns[0])
    subject = "the grid" if name == GRID_CELLS else f"the column {shown(name)}"
    plan.assume("column", [name], f"{subject} is taken for the {LABELS[market]} price of {zone.title}, though {doubt}.")


def _doubts(table: Table, columns: list[int], market: str, zone: Zone) -> Iterator[str]:
    """Yield each reason to doubt that the columns hold the wanted price, the weightiest first."""
    # A title that names another market or zone is refused, but a sheet's name is only doubted.
    kinds = kinds_in(table.sheet, market)
    suggestions = [kind for kind in kinds if kind in OTHER_PRICES]
    if market not in kinds:
        suggestions += [LABELS[kind] for kind in kinds if kind in LABELS]
    if other_zone := foreign_zone(table.sheet, zone):
        suggestions.append(other_zone)
    for suggestion in suggestions:
        yield f"{shown(table.sheet)} suggests {suggestion}"

    first_labels = [str(cell_at(table.rows[0], column)) for column in table.labels]
    for text in (table.notes.strip(), *first_labels):
        for kind in kinds_in(text, market):
            if kind in OTHER_PRICES:
                yield f"{shown(text)} suggests {kind}"

    words = [word for column in columns for word in unknown_words(table.described(column), market, zone)]
    if words:
        quoted = [shown(word) for word in dict.fromkeys(words)]
        yield f"its heading says {', '.join(quoted[:_MOST_QUOTED_WORDS])}, which is not understood"


def unit_texts(table: Table, column: int) -> list[str]:
    """Collect all that speaks of a column's unit: its heading, then labels beside it. Refuse another currency."""
    texts = [table.described(column)]
    for beside, all_labels in table.labels.items():
        labels = [label for label in all_labels if not is_missing(label)]
        if re.search(_CURRENCY_HEADING, table.keys[beside]):
            for label in labels:
                require_euro(label)
            texts.append(labels[0])
        elif re.search(_UNIT_HEADING, table.keys[beside]) or all(map(_is_unit, labels)):
            check_euro(" ".join(labels))
            if len({named_unit(label) or label.lower() for label in labels}) > 1:
                problem = f"the column {table.listed([beside])} names several units."
                raise InputError(problem, "Use one throughout.", code="wrong_unit")
            texts.append(labels[0])
    return texts


def unit_columns(table: Table) -> list[int]:
    """Find the columns whose heading announces a unit or a currency."""
    return table.find(f"{_UNIT_HEADING}|{_CURRENCY_HEADING}")


def _is_unit(label: str) -> bool:
    is_currency = len(label) <= _LONGEST_CURRENCY_CODE and foreign_currency(label) is not None
    return is_currency or bool(_PRICE_UNIT.fullmatch(label))
