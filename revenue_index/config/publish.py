"""What a publication holds, and when a day is late."""

from typing import Annotated

from pydantic import AfterValidator, Field, StrictInt

from revenue_index.catalogue import DEFAULT_MARKETS, choose_markets
from revenue_index.config.base import Model


def _check_markets(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(choose_markets(names))


class PublishSettings(Model):
    """The table `[publish]` of the settings."""

    # A market that is named here is always due. A default one is due only if it can have prices.
    markets: Annotated[tuple[str, ...], AfterValidator(_check_markets)] = tuple(DEFAULT_MARKETS)
    # A missing day counts as late for this long. After that it is a gap, and is still filled if it comes.
    late_days: Annotated[StrictInt, Field(ge=1, le=36500)] = 30
