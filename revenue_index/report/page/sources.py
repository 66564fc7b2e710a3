"""The sources of the prices, as the page's footer gives them to readers."""

from collections.abc import Collection
from dataclasses import dataclass

from revenue_index.prices.publishers import OWN_TABLES, SMARD, Publisher, publisher_named
from revenue_index.results.summary import ZoneSummary

_GENERATED = "generated prices"
_GENERATED_TERMS = "They are made up, and say nothing about a real market."
_UNKNOWN_TERMS = "The terms of these prices are not known, so do not take them for open data."


@dataclass(frozen=True)
class SourceCredit:
    """One line of the footer."""

    name: str
    url: str  # empty if it is not known
    terms: str
    zones: tuple[str, ...]  # empty if it serves all that are shown


def list_sources(summaries: Collection[ZoneSummary]) -> list[SourceCredit]:
    """List each source of these zones' prices once, with its link and its terms."""
    zones_by_name: dict[str, list[str]] = {}
    for summary in summaries:
        names = [_GENERATED] if summary.generated else summary.publishers
        for name in names or [OWN_TABLES]:
            zones_by_name.setdefault(name, []).append(summary.zone)

    sources = []
    for name, zones in zones_by_name.items():
        publisher = publisher_named(name)
        named_zones = () if len(zones) == len(summaries) else tuple(zones)
        sources.append(SourceCredit(name, publisher.url, _terms(publisher), named_zones))
    return sources


def _terms(publisher: Publisher) -> str:
    """Word a publisher's terms, with the sentence that it wants beside its credit."""
    if publisher.name == _GENERATED:
        return _GENERATED_TERMS

    sentences = [publisher.terms or _UNKNOWN_TERMS]
    # SMARD's reservation speaks to those who publish, and its terms say the same to readers.
    if publisher.reservation and publisher.reservation != SMARD.reservation:
        sentences.append(publisher.reservation)
    return " ".join(sentences)
