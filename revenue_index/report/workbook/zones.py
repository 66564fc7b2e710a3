"""The sheets that set several zones side by side."""

import pandas as pd
from openpyxl.chart import BarChart, Reference

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import COLOURS, LABELS, MARKETS
from revenue_index.prices.publishers import terms_of
from revenue_index.report import ranking_words, sheets, wording
from revenue_index.report.sheets import ONE_DECIMAL, WHOLE, Column, Worksheet
from revenue_index.report.workbook import charts
from revenue_index.report.xlsx import Book
from revenue_index.results.ranking import Ranked, Ranking
from revenue_index.zones import ZONES

_HEADING_ROW = 5
_FEWEST_COLUMNS = 7
_OTHER_PERIODS = "The sheet Zone ranks has every period and battery."


def add_zones(book: Book, ranking: Ranking, battery: str) -> None:
    """Add a sheet with one battery's ranking and its chart, and sheets with the figures and ranks of all batteries."""
    _add_ranking(book, ranking, battery)
    _add_zone_figures(book, ranking)
    _add_zone_ranks(book, ranking)


def _add_ranking(book: Book, ranking: Ranking, battery: str) -> None:
    """Add the sheet that ranks the zones for one battery."""
    ranked = ranking.ranked(battery)
    markets = list(ranked)
    first_summary = ranking.batteries[battery]
    width = max(len(markets) + 1, _FEWEST_COLUMNS)

    sheet = sheets.new_sheet(book, "Zones", ranking.generated)
    sheets.lay_out_for_reading(sheet, width)
    sheets.put(sheet, 1, 1, wording.ZONES_TITLE, font=sheets.TITLE_FONT)
    size = wording.battery_size(first_summary, battery)
    about = f"Annualised revenue (kEUR/MW) of a battery of {size}, over {ranking.period.words}."
    sheets.put_paragraph(sheet, 2, about, width, sheets.SECTION_FONT)
    alerts = wording.with_generated_notice(ranking.caveats(markets), ranking.generated)
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), width, sheets.CAVEAT_FONT)

    figures = {market: ranked[market].eur_per_mw_year for market in markets}
    keur = pd.DataFrame(figures, index=ranking.order(battery), dtype=float) / 1000
    last_row = _put_ranking_table(sheet, keur, ranked)
    sections = {
        "How to read it": [*ranking_words.table_notes(ranking, ranked), _OTHER_PERIODS],
        "What is not alike": ranking.unlike_notes(battery, markets),
    }
    row = sheets.put_sections(sheet, last_row + 2, {title: lines for title, lines in sections.items() if lines}, width)

    if markets and ranked[markets[0]].days:
        charted = keur[markets[0]].dropna()  # these zones are the table's first rows
        sheet.add_chart(_zone_chart(sheet, charted, markets[0], ranking), f"A{row}")
        row += _chart_rows(len(charted))

    terms = terms_of(name for summary in ranking.zones.values() for name in summary.publishers)
    credits = [wording.price_credit(ranking.zones.values()), *terms, wording.versions(first_summary)]
    sheets.put_sections(sheet, row, {"Credits": credits}, width)


def _put_ranking_table(sheet: Worksheet, keur: pd.DataFrame, ranked: dict[str, Ranked]) -> int:
    """Write a row for each zone and a last one of the common days, and return that row."""
    columns = [Column("Zone", [ZONES[zone].title for zone in keur.index])]
    for market in ranked:
        thin = [ranked[market].is_thin] * len(keur)
        columns.append(Column(LABELS[market], keur[market], ONE_DECIMAL, thin))
    days_row = sheets.put_table(sheet, _HEADING_ROW, columns) + 1

    for column_number, market_ranked in enumerate(ranked.values(), start=2):
        for zone in market_ranked.dominant_days:
            cell = sheet.cell(_HEADING_ROW + 1 + keur.index.get_loc(zone), column_number)
            cell.number_format = f'{ONE_DECIMAL}"{ranking_words.marks(market_ranked, zone)}"'

    heights = [sheets.wrapped_height(column.heading, sheets.FIGURE_WIDTH - 1) for column in columns]
    sheet.row_dimensions[_HEADING_ROW].height = max(heights)

    common_days = [market.days for market in ranked.values()]
    for column, value in enumerate(["Days in common", *common_days], start=1):
        sheets.put(sheet, days_row, column, value, WHOLE, sheets.NOTE_FONT)
    return days_row


def _chart_rows(zones: int) -> int:
    """Count the rows that give room for every zone's name, and for the title, the scale and the legend."""
    return zones * 3 // 2 + 10


def _zone_chart(sheet: Worksheet, keur: pd.Series, market: str, ranking: Ranking) -> BarChart:
    """Chart only the market that orders the zones, as the others rank other zones."""
    chart = BarChart()
    rows = {"min_row": _HEADING_ROW + 1, "max_row": _HEADING_ROW + len(keur)}
    charts.add_series(chart, LABELS[market], COLOURS[market], Reference(sheet, min_col=2, **rows), keur)
    charts.set_categories(chart, Reference(sheet, min_col=1, **rows), [ZONES[zone].title for zone in keur.index])
    charts.style_chart(chart, f"The zones over {ranking.period.label}", "kEUR/MW a year", ranking.generated)

    chart.height *= _chart_rows(len(keur)) / charts.CHART_ROWS
    chart.type = "bar"  # lying, not standing
    chart.gapWidth = 50
    chart.x_axis.scaling.orientation = "maxMin"  # the first zone is on top
    chart.y_axis.crosses = "max"  # the scale stays below
    chart.x_axis.tickLblSkip = 1
    charts.level_labels(chart, points=8)
    return chart


def _add_zone_figures(book: Book, ranking: Ranking) -> None:
    """Add the table of every zone, battery and market, over its own days and over the common days."""
    table = ranking.table[ranking.table["market"].isin(list(MARKETS))]
    span_days = [ranking.zones[zone].span_days for zone in table["zone"]]
    own_thin = sheets.are_thin(table["days"], span_days)
    common_thin = sheets.are_thin(table["common_days"], DAYS_PER_YEAR)
    columns = [
        Column("Zone", table["zone"]),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Own days", table["days"], WHOLE),
        Column("Own days,\nannualised\n(kEUR/MW)", table["eur_per_mw_year"] / 1000, ONE_DECIMAL, own_thin),
        Column("Common days", table["common_days"], WHOLE),
        Column("Common days,\nannualised\n(kEUR/MW)", table["common_eur_per_mw_year"] / 1000, ONE_DECIMAL, common_thin),
        sheets.thin_column({"own days": own_thin, "common days": common_thin}),
    ]
    sheets.data_sheet(book, "Zone figures", columns, ranking.generated)


def _add_zone_ranks(book: Book, ranking: Ranking) -> None:
    """Add the table of every period's ranking, which a filter narrows to one."""
    table = pd.concat([ranking.over(name).ranks for name in ranking.periods], ignore_index=True)
    if table.empty:
        return

    shared_days = table["shared_days"].astype(float)
    thin = sheets.are_thin(shared_days.fillna(0), DAYS_PER_YEAR)
    columns = [
        Column("Period", [ranking.periods[name].words for name in table["period"]]),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Zone", table["zone"]),
        Column("Rank", table["rank"].astype(float), WHOLE),
        Column("Own days", table["days"], WHOLE),
        Column("Shared days", shared_days, WHOLE),
        Column("Shared days,\nannualised\n(kEUR/MW)", table["eur_per_mw_year"] / 1000, ONE_DECIMAL, thin),
        Column("From one day,\nif much (%)", 100 * table["dominant_day_share"], WHOLE),
        sheets.thin_column({"shared days": thin}),
    ]
    sheets.data_sheet(book, "Zone ranks", columns, ranking.generated)
