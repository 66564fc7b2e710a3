"""One colour per market, everywhere: Okabe and Ito's palette, which colour-blind readers can tell apart."""

_MARKETS = {"da": "0072B2", "ida1": "56B4E9", "id1": "009E73", "fcr": "E69F00", "afrr": "D55E00", "cross": "222222"}
COLOURS = _MARKETS | {f"cross_{name}": _MARKETS[name] for name in ("afrr", "da", "id1")} | {"cross_financial": "CC79A7"}


def colour(series: str) -> str:
    return f"#{COLOURS[series]}"
