"""Who publishes a page, the time of its values, and how to cite it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from revenue_index.config.site import SiteSettings, top_url
from revenue_index.notices import listed
from revenue_index.report.wording import INDEX_NAME
from revenue_index.results.summary import ZoneSummary
from revenue_index.results.timeline import Timeline
from revenue_index.zones import ZONES


@dataclass(frozen=True, eq=False)
class Imprint:
    """What one folder of a publication's site says about itself."""

    site: SiteSettings
    summaries: Collection[ZoneSummary]  # a zone's folder shows that zone, and the top shows all
    link: str  # from the top to the folder, such as "NL/"

    @property
    def title(self) -> str:
        """Name the index."""
        return self.site.title or INDEX_NAME

    @property
    def full_title(self) -> str:
        """Name the index and the zones that the folder shows."""
        first, *others = self.summaries
        zones = f"{len(self.summaries)} bidding zones" if others else ZONES[first.zone].title
        return f"{self.title}, {zones}"

    @property
    def top_url(self) -> str:
        """Give the address of the site's top folder, or "" if it is not known."""
        return top_url(self.site)

    @property
    def url(self) -> str:
        """Give the address of the folder, or "" if it is not known."""
        return self.top_url + self.link if self.top_url else ""

    @property
    def timelines(self) -> dict[str, Timeline]:
        """Collect the zones' timelines."""
        return {summary.zone: summary.timeline for summary in self.summaries if summary.timeline}

    @property
    def values_at(self) -> datetime:
        """Find the time since which all the values have stood as they do."""
        return max(timeline.values_at for timeline in self.timelines.values())

    @property
    def time_words(self) -> str:
        """Word the time of the values."""
        return f"{self.values_at:%Y-%m-%d %H:%M:%S} UTC"

    @property
    def citation(self) -> str:
        """Word the line to cite. Values can be restated, so it gives their time, as `history --as-of` takes it."""
        year = self.values_at.year
        if self.site.publisher:
            opening = f"{self.site.publisher} ({year}). {self.full_title}."
        else:
            opening = f"{self.full_title} ({year})."

        method_versions = sorted({summary.method_version for summary in self.summaries})
        state = f"Method version {listed(map(str, method_versions))}, values as of {utc_stamp(self.values_at)}."
        return f"{opening} {state} {self.url}".rstrip()


def utc_stamp(time: datetime) -> str:
    """Write a time in UTC for programs, such as "2026-07-01T03:30:00Z"."""
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"
