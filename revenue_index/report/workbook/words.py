"""What several of the workbook's sheets say."""

from revenue_index.report.wording import size_words
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import ZONES

ZONES_TITLE = "Battery revenue index, zones side by side"


def title(contents: ZoneSummary) -> str:
    return f"Battery revenue index, {ZONES[contents.zone].title}"


def in_words(contents: ZoneSummary, name: str) -> str:
    """Such as "2 hours, 2 cycles a day"."""
    battery = contents.settings["batteries"].get(name)
    if not battery:
        return name
    return (
        size_words(battery)
        + ", limited connection" * bool(battery.get("connection"))
        + (f", ended on {contents.ended[name]}" if name in contents.ended else "")
    )
