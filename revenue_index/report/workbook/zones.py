"""The sheets that set several zones side by side."""

import pandas as pd
from openpyxl.chart import BarChart, Reference

from revenue_index.catalogue import COLOURS, LABELS, MARKETS
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import ONE_DECIMAL, WHOLE, Column, Worksheet
from revenue_index.report.workbook import charts
from revenue_index.report.xlsx import Book
from revenue_index.results.ranking import Ranked, Ranking
from revenue_index.zones import ZONES

_HEADING_ROW = 5
_FIRST_WIDTH, _WIDTH = 34, 15


def add_zones(book: Book, ranking: Ranking, battery: str) -> None:
    """Add a sheet with one battery's ranking and its chart, and a sheet with the figures of all batteries."""
    ranked, order, lead = ranking.ranked(battery), ranking.order(battery), ranking.batteries[battery]
    markets, width, generated = list(ranked), max(len(ranked) + 1, 7), ranking.generated
    sheet = sheets.new_sheet(book, "Zones", generated, [_FIRST_WIDTH, *[_WIDTH] * (width - 1)])
    sheet.sheet_view.showGridLines, sheet.page_setup.orientation = False, "portrait"
    sheets.put(sheet, 1, 1, wording.ZONES_TITLE, font=sheets.TITLE_FONT)
    about = f"Annualised revenue (kEUR/MW) of a battery of {wording.battery_size(lead, battery)}"
    sheets.put_paragraph(sheet, 2, f"{about}, over the days that the zones have in common.", width, sheets.SECTION_FONT)
    alerts = [*[GENERATED_NOTICE] * generated, *ranking.caveats(markets)]
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), width, sheets.CAVEAT_FONT)
    keur = pd.DataFrame({market: each.eur_per_mw_year for market, each in ranked.items()}, order, dtype=float) / 1000
    row = _ranking_table(sheet, keur, ranked) + 1

    unlike = ranking.unlike_notes(battery, list(MARKETS))
    if markets:
        unlike.insert(0, "Each market has its own common days. A cell is empty where the zone has no value in them.")
    if not markets or not all(each.days for each in ranked.values()):
        unlike.append("Nothing is ranked where zones share no market, or no day. Zone figures has each zone's own.")
    if any(each.is_thin for each in ranked.values()):
        unlike.append(wording.THIN_RANKING)
    row = sheets.put_sections(sheet, row + 1, {"What is not alike": unlike}, width)
    if markets and ranked[markets[0]].days:
        sheet.add_chart(_zone_chart(sheet, keur[markets[0]], markets[0], generated), f"A{row}")
        row += _chart_rows(len(keur))
    credits = [wording.price_credit(ranking.zones.values()), wording.versions(lead)]
    sheets.put_sections(sheet, row, {"Credits": credits}, width)
    _zone_figures(book, ranking)


def _ranking_table(sheet: Worksheet, keur: pd.DataFrame, ranked: dict[str, Ranked]) -> int:
    """Write a row for each zone and one of the common days, and return that row."""
    columns = [Column("Zone", [ZONES[zone].title for zone in keur.index])]
    for market, each in ranked.items():
        columns.append(Column(LABELS[market], keur[market], ONE_DECIMAL, [each.is_thin] * len(keur)))
    row = sheets.put_table(sheet, _HEADING_ROW, columns) + 1
    sheet.row_dimensions[_HEADING_ROW].height = max(sheets.wrapped_height(column.heading, 14) for column in columns)
    for column, value in enumerate(["Days in common", *(each.days for each in ranked.values())], start=1):
        sheets.put(sheet, row, column, value, WHOLE, sheets.NOTE_FONT)
    return row


def _chart_rows(zones: int) -> int:
    """Return the rows that give room for every zone's name, and for the title, the scale and the legend."""
    return zones * 3 // 2 + 10


def _zone_chart(sheet: Worksheet, keur: pd.Series, market: str, generated: bool) -> BarChart:
    """Return a chart of only the market that orders the zones, as the others rest on other days."""
    chart, rows = BarChart(), {"min_row": _HEADING_ROW + 1, "max_row": _HEADING_ROW + len(keur)}
    charts.add_series(chart, LABELS[market], COLOURS[market], Reference(sheet, min_col=2, **rows), keur)
    charts.set_categories(chart, Reference(sheet, min_col=1, **rows), [ZONES[zone].title for zone in keur.index])
    charts.style_chart(chart, "The zones over their common days", "kEUR/MW a year", generated)
    chart.height *= _chart_rows(len(keur)) / charts.CHART_ROWS
    chart.type, chart.gapWidth = "bar", 50
    chart.x_axis.scaling.orientation, chart.y_axis.crosses = "maxMin", "max"  # the first on top, and the scale below
    chart.x_axis.tickLblSkip = 1
    charts.level_labels(chart, points=8)
    return chart


def _zone_figures(book: Book, ranking: Ranking) -> None:
    table = ranking.table[ranking.table["market"].isin(list(MARKETS))]
    own = sheets.are_thin(table["days"], [ranking.zones[zone].span_days for zone in table["zone"]])
    common = [Ranked(days, {}).is_thin for days in table["common_days"]]
    columns = [
        Column("Zone", table["zone"]),
        Column("Battery", table["battery"]),
        Column("Market", table["market"].map(LABELS)),
        Column("Own days", table["days"], WHOLE),
        Column("Own days,\nannualised\n(kEUR/MW)", table["eur_per_mw_year"] / 1000, ONE_DECIMAL, own),
        Column("Common days", table["common_days"], WHOLE),
        Column("Common days,\nannualised\n(kEUR/MW)", table["common_eur_per_mw_year"] / 1000, ONE_DECIMAL, common),
        sheets.thin_column({"own days": own, "common days": common}),
    ]
    sheets.data_sheet(book, "Zone figures", columns, ranking.generated)
