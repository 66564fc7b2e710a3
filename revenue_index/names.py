"""Names that several packages share, and choosing among names."""

from collections.abc import Iterable

from revenue_index.errors import InputError, unknown_name

GENERATED_CREDIT = "Generated prices, not market data"  # a credit may go on to name its zones
GENERATED_NOTICE = f"{GENERATED_CREDIT}."


def choose(kind: str, wanted: str | Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """Return the wanted names in their standard order, or all of them for None. An unknown one is refused."""
    choices = list(known)
    if wanted is None:
        return choices
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    if not names:
        raise InputError(f"no {kind} is chosen.", f"Choose from: {', '.join(choices)}.")
    for name in names:
        if name not in choices:
            raise InputError(unknown_name(kind, str(name), choices))
    return [choice for choice in choices if choice in names]
