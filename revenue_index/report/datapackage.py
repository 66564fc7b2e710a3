"""datapackage.json, which describes the tables of one folder of a site as a Frictionless Data Package (version 1)."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from revenue_index.config.site import is_web_address
from revenue_index.output import json_bytes
from revenue_index.report import wording
from revenue_index.report.columns import describe_column
from revenue_index.report.imprint import Imprint, utc_stamp
from revenue_index.report.month.tables import BRIDGE_COLUMNS
from revenue_index.report.page.downloads import describe_downloads
from revenue_index.report.page.sources import list_sources
from revenue_index.results import layout

_DESCRIPTION = "What a grid battery could have earned in the power markets, per MW. A potential, not a forecast."
# The columns that tell a table's rows apart.
_PRIMARY_KEYS = {
    layout.DAILY: ["day", "battery"],
    "monthly.csv": ["month", "battery", "market"],
    "yearly.csv": ["year", "battery", "market"],
    layout.GAPS: ["day", "market"],
    layout.BIDS: ["day", "battery"],
    layout.STREAMS_TABLE: ["month", "battery", "market", "stream"],
    layout.PRICE_STATISTICS: ["month"],
    layout.ZONE_TABLE: ["zone", "battery", "market"],
    layout.LONG_TABLE: ["zone", "battery", "market", "stage", "day"],
    layout.BRIDGE_TABLE: ["month", "battery", "market", "against", "stream", "effect"],
}


def datapackage_bytes(imprint: Imprint, files: Mapping[str, bytes], months: Sequence[str]) -> bytes:
    """Describe a folder's tables and those of its monthly reports, with the publisher, the licence and the sources."""
    tables = {name: about for name, about in describe_downloads(files).items() if name.endswith(".csv")}
    resources = [_table_resource(name, about, files[name]) for name, about in tables.items()]
    resources += [_bridge_resource(month) for month in months]

    package = {
        "profile": "tabular-data-package",
        "name": f"revenue-index-{imprint.link.lower()}".rstrip("-/"),
        "title": imprint.full_title,
        "description": f"{_DESCRIPTION} {wording.CREDIT}",
        "created": utc_stamp(imprint.values_at),
        "citation": imprint.citation,
        **_from_settings(imprint),
        "sources": [
            {"title": source.name, **_path_if_on_the_web(source.url), "terms": source.terms}
            for source in list_sources(imprint.summaries)
        ],
        "resources": resources,
    }
    return json_bytes(package)


def _from_settings(imprint: Imprint) -> dict[str, Any]:
    """Give the keys that `[site]` fills. Each is left out if it is not set."""
    site = imprint.site
    keys: dict[str, Any] = {}
    if imprint.url:
        keys["homepage"] = imprint.url
    if site.publisher:
        keys["contributors"] = [{"title": site.publisher, "role": "publisher", **_path_if_on_the_web(site.contact_url)}]
    if site.licence:
        keys["licenses"] = [_licence(site.licence)]
    return keys


def _path_if_on_the_web(address: str) -> dict[str, str]:
    return {"path": address} if is_web_address(address) else {}


def _licence(licence: str) -> dict[str, str]:
    """Describe a licence. It needs an address or a name without spaces, so "CC BY 4.0" is named "CC-BY-4.0"."""
    if is_web_address(licence):
        return {"path": licence}
    name = "-".join(re.findall(r"[A-Za-z0-9._]+", licence))
    return {"name": name or "other", "title": licence}


def _table_resource(name: str, about: str, content: bytes) -> dict[str, Any]:
    """Describe one table, by the columns that its file really has."""
    heading = io.BytesIO(content).readline().decode("utf-8-sig").strip()
    resource = _resource(name.removesuffix(".csv"), name, about, _schema(name, heading.split(",")))
    return resource | {"bytes": len(content)}


def _bridge_resource(month: str) -> dict[str, Any]:
    """Describe a monthly report's table. It is written apart from the package, so its size is not known here."""
    path = layout.month_link(month) + layout.BRIDGE_TABLE
    about = f"Why the revenue of {month} differs from that of the month before, and of the year before"
    return _resource(f"bridge-{month}", path, about, _schema(layout.BRIDGE_TABLE, BRIDGE_COLUMNS))


def _schema(table: str, columns: Sequence[str]) -> dict[str, Any]:
    schema: dict[str, Any] = {"fields": [_field(table, column) for column in columns]}
    if table in _PRIMARY_KEYS:
        schema["primaryKey"] = _PRIMARY_KEYS[table]
    return schema


def _resource(name: str, path: str, about: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {
        "profile": "tabular-data-resource",
        "name": name,
        "path": path,
        "description": about,
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "dialect": {"delimiter": ",", "doubleQuote": True, "lineTerminator": "\n"},
        "schema": schema,
    }


def _field(table: str, name: str) -> dict[str, str]:
    column = describe_column(table, name)
    field = {"name": name, "type": column.type, "description": column.description}
    if column.unit:
        field["unit"] = column.unit
    if column.type == "datetime":
        field["format"] = "any"  # the default wants a T between the day and the time, where the tables have a space
    return field
