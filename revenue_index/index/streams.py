"""Tables of each stream's revenue and volume, by day and by month."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import MARKETS
from revenue_index.config import Settings
from revenue_index.index.periods import month_ends
from revenue_index.markets.shapes import Valuation
from revenue_index.markets.streams import STREAMS, has_streams, split_into_streams
from revenue_index.output import DECIMALS
from revenue_index.prices.model import NO_DAYS

STREAM_KEYS = ["battery", "market", "stream"]
STREAM_SUMS = ["days", "eur_per_mw", "volume_per_mw"]  # from which a month's other columns follow


def daily_streams(valuations: Mapping[tuple[str, str], Valuation], settings: Settings) -> pd.DataFrame:
    """Tabulate the revenue and the volume for each battery, market, stream and day."""
    # The empty first parts give the columns their types, even without any stream.
    days = [NO_DAYS]
    eur_per_mw = [np.empty(0)]
    volume_per_mw = [np.empty(0)]
    keys = []
    for (battery, market), valuation in valuations.items():
        if not has_streams(market):
            continue
        for stream, values in split_into_streams(valuation, settings.batteries[battery].power_mw, settings).items():
            keys.append((battery, market, stream))
            days.append(valuation.days)
            eur_per_mw.append(values.eur_per_mw)
            volume_per_mw.append(values.volume_per_mw)

    order = {"battery": list(settings.batteries), "market": list(MARKETS), "stream": list(STREAMS)}
    labels = pd.DataFrame(keys, columns=STREAM_KEYS).astype({key: pd.CategoricalDtype(order[key]) for key in order})
    day_counts = [len(part) for part in days[1:]]

    table = labels.take(np.repeat(np.arange(len(keys)), day_counts)).reset_index(drop=True)
    table.insert(0, "day", np.concatenate(days).astype("datetime64[s]"))
    return table.assign(eur_per_mw=np.concatenate(eur_per_mw), volume_per_mw=np.concatenate(volume_per_mw))


def monthly_streams(daily: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of streams.csv. The daily table's keys are categories, whose order the rows follow."""
    groups = daily.assign(month_end=month_ends(daily["day"])).groupby(["month_end", *STREAM_KEYS], observed=True)
    sums = groups[["eur_per_mw", "volume_per_mw"]].sum().assign(days=groups.size()).reset_index()

    # Rounding turns a solver's dust into no volume at all, and gives a stored table the figures of a fresh one.
    sums[STREAM_SUMS] = sums[STREAM_SUMS].round(DECIMALS)
    return streams_from_sums(sums)


def streams_from_sums(sums: pd.DataFrame) -> pd.DataFrame:
    """Build the rows of streams.csv from `month_end`, `STREAM_KEYS` and `STREAM_SUMS`."""
    keys = sums[STREAM_KEYS].astype(str)
    to_year = DAYS_PER_YEAR / sums["days"]
    volume = sums["volume_per_mw"]
    return pd.DataFrame(
        {
            "month": sums["month_end"].to_numpy().astype("datetime64[M]").astype(str),
            **dict(keys.items()),
            "days": sums["days"].astype(np.int64),
            "eur_per_mw": sums["eur_per_mw"],
            "eur_per_mw_year": sums["eur_per_mw"] * to_year,
            "volume_per_mw": volume,
            "volume_per_mw_year": volume * to_year,
            "volume_unit": keys["stream"].map({name: stream.volume_unit for name, stream in STREAMS.items()}),
            "eur_per_volume": sums["eur_per_mw"] / volume.where(volume > 0),
            "month_end": sums["month_end"],
        }
    )
