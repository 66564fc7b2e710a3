"""Excel's own charts, in the report's style."""

from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl.chart import BarChart, Reference, Series
from openpyxl.chart.data_source import AxDataSource, NumData, NumRef, NumVal, StrData, StrRef, StrVal
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties, RichTextProperties

from revenue_index.report.xlsx import book_bytes as book_bytes
from revenue_index.report.xlsx import legal_text

Chart = Any  # of bars or lines
CHART_ROWS = 20  # of the usual height, which a chart covers


def add_series(chart: Chart, label: str, colour: str, cells: Reference, values: Iterable[Any]) -> None:
    """Add a line or bars for the cells, which hold these `values`. With them, it shows where nothing is calculated."""
    series = Series(cells, title=label)
    series.val.numRef.numCache = _numbers(list(values), "General")
    if isinstance(chart, BarChart):
        series.graphicalProperties.solidFill = colour
        series.invertIfNegative = False
    else:
        series.graphicalProperties.line = LineProperties(solidFill=colour, w=20000)
        series.smooth = False
        if len(cells) <= 12:
            series.marker.symbol = "circle"
            series.marker.graphicalProperties = GraphicalProperties(solidFill=colour, ln=LineProperties(noFill=True))
    chart.series.append(series)


def set_categories(chart: Chart, cells: Reference, values: Sequence[Any], form: str | None = None) -> None:
    """Label the chart's positions with text, or with numbers in the format `form`."""
    if form:
        source = AxDataSource(numRef=NumRef(f=str(cells), numCache=_numbers(values, form)))
        chart.x_axis.number_format = form
    else:
        points = [StrVal(position, legal_text(text)) for position, text in enumerate(values)]
        source = AxDataSource(strRef=StrRef(f=str(cells), strCache=StrData(len(values), points)))
    for series in chart.series:
        series.cat = source


def _numbers(values: Sequence[Any], form: str) -> NumData:
    points = [NumVal(position, v=value) for position, value in enumerate(values) if value == value and value != ""]
    return NumData(form, len(values), points)


def style_chart(chart: Chart, title: str, unit: str, generated: bool) -> None:
    """Give the chart its title, its unit and the report's style."""
    chart.title = legal_text(title) + " (generated prices)" * generated
    chart.title.tx.rich.p[0].pPr.defRPr = CharacterProperties(sz=1200, b=True)
    chart.y_axis.title = unit
    # Unless it is told otherwise, Excel draws these over the plot.
    chart.title.overlay = chart.y_axis.title.overlay = chart.legend.overlay = False
    chart.y_axis.number_format = "#,##0"
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E4E4E4"))
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.x_axis.tickLblPos = "low"
    chart.legend.position = "b"
    chart.display_blanks = "gap"
    chart.visible_cells_only = False  # a filter must not empty the chart
    chart.roundedCorners = chart.varyColors = False
    chart.width, chart.height = 22.5, 9.6


def level_labels(chart: Chart, points: int = 10) -> None:
    """Keep the labels level, so that they wrap where slanted ones would squeeze the plot."""
    level = RichTextProperties(rot=0, vert="horz")
    chart.x_axis.txPr = RichText(level, p=[Paragraph(ParagraphProperties(defRPr=CharacterProperties(sz=100 * points)))])
