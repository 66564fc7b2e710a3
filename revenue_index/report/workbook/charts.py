"""Excel's own charts, in the report's style."""

from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl.chart import BarChart, Reference, Series
from openpyxl.chart.data_source import AxDataSource, NumData, NumRef, NumVal, StrData, StrRef, StrVal
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties, RichTextProperties

from revenue_index.report.sheets import WHOLE, is_missing
from revenue_index.report.xlsx import book_bytes as book_bytes
from revenue_index.report.xlsx import legal_text

Chart = Any  # of bars or lines
CHART_ROWS = 20  # of the usual height, which a chart covers
_WIDTH_CM = 22.5
_HEIGHT_CM = 9.6
_LINE_WIDTH_EMU = 20_000  # 12,700 make a point
_MOST_MARKERS = 12  # a line with more points has none
_TITLE_POINTS = 12


def add_series(chart: Chart, label: str, colour: str, cells: Reference, values: Iterable[Any]) -> None:
    """Add a line or bars for the cells. Their `values` are stored too, for viewers that do not calculate."""
    series = Series(cells, title=label)
    series.val.numRef.numCache = _numbers(list(values), "General")
    if isinstance(chart, BarChart):
        series.graphicalProperties.solidFill = colour
        series.invertIfNegative = False
    else:
        series.graphicalProperties.line = LineProperties(solidFill=colour, w=_LINE_WIDTH_EMU)
        series.smooth = False
        if len(cells) <= _MOST_MARKERS:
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
    """Build the copy of some cells' numbers that a chart stores."""
    points = [NumVal(position, v=value) for position, value in enumerate(values) if not is_missing(value)]
    return NumData(form, len(values), points)


def style_chart(chart: Chart, title: str, unit: str, generated: bool) -> None:
    """Give the chart its title, its unit and the report's style."""
    if generated:
        title += " (generated prices)"
    chart.title = legal_text(title)
    chart.title.tx.rich.p[0].pPr.defRPr = _text_size(_TITLE_POINTS, bold=True)

    chart.y_axis.title = unit
    chart.y_axis.number_format = WHOLE
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E4E4E4"))
    chart.y_axis.delete = False
    chart.x_axis.delete = False
    chart.x_axis.tickLblPos = "low"
    chart.legend.position = "b"

    # Unless it is told otherwise, Excel draws these over the plot.
    for part in (chart.title, chart.y_axis.title, chart.legend):
        part.overlay = False

    chart.display_blanks = "gap"
    chart.visible_cells_only = False  # a filter must not empty the chart
    chart.roundedCorners = False
    chart.varyColors = False
    chart.width = _WIDTH_CM
    chart.height = _HEIGHT_CM


def level_labels(chart: Chart, points: int = 10) -> None:
    """Keep the labels level, so that they wrap where slanted ones would squeeze the plot."""
    level = RichTextProperties(rot=0, vert="horz")
    paragraph = Paragraph(ParagraphProperties(defRPr=_text_size(points)))
    chart.x_axis.txPr = RichText(level, p=[paragraph])


def _text_size(points: int, bold: bool | None = None) -> CharacterProperties:
    return CharacterProperties(sz=100 * points, b=bold)
