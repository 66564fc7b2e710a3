"""What the files of the charts are called."""

import re

from revenue_index.catalogue import Market


def file_part(batteries: list[str], battery: str) -> str:
    """A piece of a file name for the battery, safe on any system and unlike any other's."""
    is_alone = sum(name.lower() == battery.lower() for name in batteries) == 1
    is_safe = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", battery)
    return (
        battery
        if is_alone and is_safe
        else "_".join(["", str(batteries.index(battery) + 1), *re.findall("[A-Za-z0-9]+", battery)])
    )


def stages_kind(market: Market) -> str:
    return market.stages_title.lower()
