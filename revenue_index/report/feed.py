"""A site's Atom feed: an entry for each monthly report, and for each run that restated or withdrew a zone's values."""

import uuid
from dataclasses import dataclass
from datetime import datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from revenue_index.catalogue import LABELS
from revenue_index.config.site import is_link
from revenue_index.errors import counted
from revenue_index.notices import describe_days, listed
from revenue_index.report import wording
from revenue_index.report.imprint import Imprint, utc_stamp
from revenue_index.report.month.content import month_headlines
from revenue_index.results.layout import FEED, RESTATEMENTS, Layout, month_link
from revenue_index.results.month.dates import Month
from revenue_index.results.summary import ZoneSummary
from revenue_index.results.timeline import Revision, Timeline
from revenue_index.zones import ZONES

_ATOM = "http://www.w3.org/2005/Atom"
# Every id derives from this one. Changing it would show all entries as new in every reader.
_ID_NAMESPACE = uuid.UUID("6f0c1b5e-83d7-4a52-9c41-7be2a90d35f8")
_MOST_REASONS = 3


@dataclass(frozen=True)
class FeedEntry:
    """One entry. Its texts are plain text."""

    id: str
    zone: str
    kind: str  # "monthly-report" or "restatement"
    title: str
    text: str
    page: str  # the path from the zone's folder
    published_at: datetime
    updated_at: datetime


def feed_bytes(imprint: Imprint, layout: Layout) -> bytes:
    """Write the feed of all zones, with the latest change first. Without a `url`, its links are relative."""
    entries = []
    for summary in reversed(list(imprint.summaries)):
        timeline = imprint.timelines[summary.zone]
        entries += _month_entries(summary, timeline)
        entries += [_revision_entry(summary.zone, revision) for revision in timeline.revisions]
    entries.sort(key=lambda entry: entry.updated_at)

    feed = _feed_element(imprint)
    for entry in reversed(entries):
        feed.append(_entry_element(entry, folder_url=imprint.top_url + layout.link(entry.zone)))
    indent(feed)
    content: bytes = tostring(feed, encoding="utf-8", xml_declaration=True)
    return content + b"\n"


def _stable_id(*names: str) -> str:
    """Make an id from what the store never changes. So it survives a rebuild, a new title and a new address."""
    return uuid.uuid5(_ID_NAMESPACE, " ".join(names)).urn


def _month_entries(summary: ZoneSummary, timeline: Timeline) -> list[FeedEntry]:
    """Make an entry for each of the zone's monthly reports. A correction updates its month's entry."""
    if not summary.reported_months:
        return []

    headlines = month_headlines(summary)
    battery = wording.battery_words(summary, summary.lead_battery)
    entries = []
    for month in summary.reported_months:
        entry = FeedEntry(
            id=_stable_id(summary.zone, timeline.first_clock, month),
            zone=summary.zone,
            kind="monthly-report",
            title=f"{ZONES[summary.zone].title}: {Month.parse(month).words}",
            text=f"{headlines[month]} Battery: {battery}. It is a potential, not a forecast.",
            page=f"{month_link(month)}index.html",
            published_at=timeline.months[month].published_at,
            updated_at=timeline.months[month].updated_at,
        )
        entries.append(entry)
    return entries


def _revision_entry(zone: str, revision: Revision) -> FeedEntry:
    """Make the entry of a run that changed published values."""
    counts = {"restated": revision.restated, "withdrawn": revision.withdrawn, "published again": revision.returned}
    changes = listed([f"{counted(count, 'value')} {fate}" for fate, count in counts.items() if count])

    reasons = [reason.rstrip(".") for reason in revision.reasons[:_MOST_REASONS]]
    if len(revision.reasons) > _MOST_REASONS:
        reasons.append(f"and {len(revision.reasons) - _MOST_REASONS:,} more")
    sentences = [
        f"{changes}, on {describe_days(revision.days)}.",
        f"Markets: {', '.join(LABELS[market] for market in revision.markets)}.",
        f"Why: {'; '.join(reasons)}.",
        f"{RESTATEMENTS} has each old and new value.",
    ]
    return FeedEntry(
        id=_stable_id(zone, revision.clock),
        zone=zone,
        kind="restatement",
        title=f"{ZONES[zone].title}: {changes}",
        text=" ".join(sentences),
        page="index.html",
        published_at=revision.at,
        updated_at=revision.at,
    )


def _feed_element(imprint: Imprint) -> Element:
    """Make the feed without its entries. It is named after the oldest history, so adding a zone keeps its id."""
    site = imprint.site
    oldest_clock = min(timeline.first_clock for timeline in imprint.timelines.values())

    feed = Element("feed", {"xmlns": _ATOM, "xml:lang": "en"})
    SubElement(feed, "id").text = _stable_id(oldest_clock)
    SubElement(feed, "title", type="text").text = imprint.title
    SubElement(feed, "subtitle", type="text").text = "Monthly reports, restatements and withdrawals"
    SubElement(feed, "updated").text = utc_stamp(imprint.values_at)
    SubElement(feed, "link", rel="self", type="application/atom+xml", href=imprint.top_url + FEED)
    SubElement(feed, "link", rel="alternate", type="text/html", href=f"{imprint.top_url}index.html")

    author = SubElement(feed, "author")
    SubElement(author, "name").text = site.publisher or imprint.title
    if is_link(site.contact_url):
        SubElement(author, "uri").text = site.contact_url

    rights = wording.price_credit(list(imprint.summaries))
    if site.licence:
        rights = f"Licence of the figures: {site.licence}. {rights}"
    SubElement(feed, "rights", type="text").text = rights
    return feed


def _entry_element(entry: FeedEntry, folder_url: str) -> Element:
    element = Element("entry")
    SubElement(element, "id").text = entry.id
    SubElement(element, "title", type="text").text = entry.title
    SubElement(element, "published").text = utc_stamp(entry.published_at)
    SubElement(element, "updated").text = utc_stamp(entry.updated_at)
    SubElement(element, "link", rel="alternate", type="text/html", href=folder_url + entry.page)
    SubElement(element, "category", term=entry.kind)
    SubElement(element, "category", term=entry.zone)
    SubElement(element, "summary", type="text").text = entry.text
    return element
