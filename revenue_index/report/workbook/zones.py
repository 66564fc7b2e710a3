"""The zones, ranked over the days that they have in common."""

from collections.abc import Mapping

import pandas as pd
from openpyxl.chart import BarChart, Reference

from revenue_index.catalogue import COLOURS, LABELS, MARKETS, market_caveats
from revenue_index.config import Settings
from revenue_index.index.zone_ranking import ranking, unlike_notes, zone_table
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report import sheets, wording
from revenue_index.report.sheets import ONE_DECIMAL, WHOLE, Column, Worksheet
from revenue_index.report.workbook import charts, words
from revenue_index.report.xlsx import Book
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

_HEADING_ROW = 5


def add_zones(book: Book, zones: Mapping[str, ZoneSummary], battery: str) -> None:
    """One battery's ranking with its chart, and a table of all batteries."""
    dailies = {zone: contents.current for zone, contents in zones.items()}
    generated = any(contents.generated for contents in zones.values())
    lead = next((each for each in zones.values() if battery in each.batteries), next(iter(zones.values())))
    table = zone_table(dailies)
    spans = pd.DataFrame({zone: daily["day"].agg(["min", "max"]) for zone, daily in dailies.items()}).T
    # Common days are judged against the span that all zones cover.
    shared_days = max((spans["max"].min() - spans["min"].max()).days + 1, 0)
    keur = ranking(table, battery) / 1000
    markets, width = list(keur.columns), max(len(keur.columns) + 1, 7)
    days = table[table["battery"] == battery].groupby("market")["common_days"].first()[markets]

    sheet = sheets.new_sheet(book, "Zones", generated, [34, *[15] * (width - 1)])
    sheet.sheet_view.showGridLines, sheet.page_setup.orientation = False, "portrait"
    sheets.put(sheet, 1, 1, words.ZONES_TITLE, font=sheets.TITLE_FONT)
    about = f"Annualised revenue (kEUR/MW) of a battery of {words.in_words(lead, battery)}"
    sheets.put_paragraph(sheet, 2, f"{about}, over the days that the zones have in common.", width, sheets.SECTION_FONT)
    alerts = [*[GENERATED_NOTICE] * generated, *market_caveats(markets)]
    sheets.put_paragraph(sheet, 3, "\n".join(alerts), width, sheets.CAVEAT_FONT)
    row = _ranking(sheet, keur, days, shared_days) + 1

    warnings = {zone: contents.notices for zone, contents in zones.items()}
    unlike = unlike_notes(dailies, battery, Settings(**lead.settings), generated, warnings)
    if markets:
        unlike.insert(0, "Each market has its own common days. A cell is empty where the zone has no value in them.")
    if not markets or not days.all():
        unlike.append("Nothing is ranked where zones share no market, or no day. Zone figures has each zone's own.")
    if any(sheets.are_thin(days, shared_days)):
        unlike.append(f"{sheets.THIN_NOTE}: the {shared_days:,} that all zones span.")
    row = sheets.put_sections(sheet, row + 1, {"What is not alike": unlike}, width)
    if markets and days.iloc[0]:
        sheet.add_chart(_chart(sheet, keur[markets[0]], markets[0], generated), f"A{row}")
        row += _chart_rows(len(keur))
    credits = dict.fromkeys(wording.price_credit(contents) for contents in zones.values())
    sheets.put_sections(sheet, row, {"Credits": [*credits, wording.versions(lead)]}, width)
    _figures(book, table, (spans["max"] - spans["min"]).map(lambda span: span.days + 1), shared_days, generated)


def _ranking(sheet: Worksheet, keur: pd.DataFrame, days: pd.Series, shared_days: int) -> int:
    columns = [Column("Zone", [ZONES[zone].title for zone in keur.index])]
    for market, is_marked in zip(keur.columns, sheets.are_thin(days, shared_days), strict=True):
        columns.append(Column(LABELS[market], keur[market], ONE_DECIMAL, [is_marked] * len(keur)))
    row = sheets.put_table(sheet, _HEADING_ROW, columns) + 1
    sheet.row_dimensions[_HEADING_ROW].height = max(sheets.height_of(column.heading, 14) for column in columns)
    for column, value in enumerate(["Days in common", *days], start=1):
        sheets.put(sheet, row, column, value, WHOLE, sheets.NOTE_FONT)
    return row


def _chart_rows(zones: int) -> int:
    """Room for every zone's name, and for the title, the scale and the legend."""
    return zones * 3 // 2 + 10


def _chart(sheet: Worksheet, keur: pd.Series, market: str, generated: bool) -> BarChart:
    """Only the market that orders the zones, as the others rest on other days."""
    chart, rows = BarChart(), {"min_row": _HEADING_ROW + 1, "max_row": _HEADING_ROW + len(keur)}
    charts.add_series(chart, LABELS[market], COLOURS[market], Reference(sheet, min_col=2, **rows), keur)
    charts.set_categories(chart, Reference(sheet, min_col=1, **rows), [ZONES[zone].title for zone in keur.index])
    charts.dress(chart, "The zones over their common days", "kEUR/MW a year", generated)
    chart.height *= _chart_rows(len(keur)) / charts.ROWS
    chart.type, chart.gapWidth = "bar", 50
    chart.x_axis.scaling.orientation, chart.y_axis.crosses = "maxMin", "max"  # the first on top, and the scale below
    chart.x_axis.tickLblSkip = 1
    charts.level_labels(chart, points=8)
    return chart


def _figures(book: Book, table: pd.DataFrame, own_days: pd.Series, shared_days: int, generated: bool) -> None:
    table = table[table["market"].isin(list(MARKETS))]
    own = sheets.are_thin(table["days"], table["zone"].map(own_days))
    common = sheets.are_thin(table["common_days"], shared_days)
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
    sheets.data_sheet(book, "Zone figures", columns, generated)
