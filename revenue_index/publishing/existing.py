"""Refusing to begin a new publication where the operator expects one, as on a machine that has lost its stores."""

from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.results.layout import Layout
from revenue_index.results.store import has_values


def check_publication_exists(layout: Layout) -> None:
    """Refuse a folder in which no zone's store can be seen to have values."""
    store_errors = []
    for zone in layout.zones_with_stores():
        try:
            if has_values(layout, zone):
                return
        except RevenueIndexError as error:  # one bad store must not stop the other zones
            store_errors.append(error)

    if store_errors:
        raise store_errors[0]
    raise InputError(
        "there is no store with published values here, and --existing forbids a new history.",
        "Check --out, or restore the stores from a backup. To begin a new publication, leave out --existing.",
        code="no_publication",
        file=str(layout.root),
    )
