"""The charts as files: PNG and SVG, and a narrow SVG for phones."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from revenue_index.report.charts.canvas import picture_files, styled
from revenue_index.report.charts.index import batteries_chart, daily_chart, monthly_chart, stages_chart
from revenue_index.report.charts.zones import zones_chart
from revenue_index.results.layout import file_part, stages_kind
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary

Drawing = Callable[[bool], Figure]  # the argument says whether it is narrow


def chart_files(contents: ZoneSummary) -> dict[str, bytes]:
    drawings: dict[str, Drawing] = {"batteries": partial(batteries_chart, contents)}
    for battery in contents.batteries:
        drawings[f"daily-{file_part(contents.batteries, battery)}"] = partial(daily_chart, contents, battery)
        drawings |= _by_month(contents, battery)
    return _files(drawings)


def few_chart_files(contents: ZoneSummary) -> dict[str, bytes]:
    """For one zone of many, which a night must not spend long on: the lead battery by month."""
    return _files(_by_month(contents, contents.lead_battery))


def zones_chart_files(ranking: Ranking) -> dict[str, bytes]:
    return _files({"zones": partial(zones_chart, ranking)})


def _by_month(contents: ZoneSummary, battery: str) -> dict[str, Drawing]:
    part = file_part(contents.batteries, battery)
    stages = {f"{stages_kind(each)}-{part}": partial(stages_chart, each, contents, battery) for each in contents.staged}
    return {f"monthly-{part}": partial(monthly_chart, contents, battery), **stages}


def _files(drawings: dict[str, Drawing]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    with styled():
        for name, draw in drawings.items():
            files |= picture_files(f"charts/{name}", draw(False))
            files |= picture_files(f"charts/{name}.narrow", draw(True), ("svg",))
    return files
