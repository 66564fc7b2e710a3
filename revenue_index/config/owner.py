"""An owner's private terms, `[asset]` and `[contracts.NAME]`. They move no value of the index."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from revenue_index.catalogue import choose_markets
from revenue_index.config.base import Model, Name, Number, SettingError
from revenue_index.errors import shown
from revenue_index.notices import Notice

MERCHANT = "merchant"  # what the owner keeps without a contract

# No contract is written for less than this a year, so a smaller amount was meant in kEUR/MW.
LOWEST_EUR_PER_MW_YEAR = 1000
HIGHEST_EUR_PER_MW_YEAR = 1_000_000_000
_KEYS_BY_KIND = {"floor": ("settle", "upside_share"), "toll": (), "swap": ("share", "index")}


def _percentage_error(typed: str, percent: float) -> SettingError:
    problem = f"is {typed}, but should be a fraction between 0 and 1."
    return SettingError(Notice("share_as_percentage", problem, f"For {percent:g} %, write {percent / 100:g}."))


def _refuse_percent_sign(value: object) -> object:
    """Say how to write a text such as "8 %" as a fraction."""
    if not isinstance(value, str) or not value.rstrip().endswith("%"):
        return value
    try:
        percent = float(value.rstrip("% ").replace(",", "."))
    except ValueError:
        return value  # it is refused like any other text
    raise _percentage_error(shown(value), percent)


def _check_share(share: float) -> float:
    if 1 < share <= 100:
        raise _percentage_error(f"{share:g}", share)
    if not 0 <= share <= 1:
        raise ValueError(f"is {share:g}, but should be between 0 and 1.")
    return share


def _check_fee(fee: float) -> float:
    if fee == 1:  # no optimiser takes all
        raise _percentage_error("1", 1)
    return fee


def _check_amount(eur_per_mw_year: float) -> float:
    if 0 < eur_per_mw_year < LOWEST_EUR_PER_MW_YEAR:
        problem = f"is {eur_per_mw_year:g}, which looks like kEUR, but should be in EUR per MW a year."
        remedy = f"For {eur_per_mw_year:g} kEUR, write {1000 * eur_per_mw_year:.0f}, with no point or comma in it."
        raise SettingError(Notice("amount_in_keur", problem, remedy))
    return eur_per_mw_year


def _check_market(name: str) -> str:
    return choose_markets(name)[0]


def _check_is_not_merchant(name: str) -> str:
    if name.lower() == MERCHANT:
        raise ValueError(f"{MERCHANT} is always shown, and means no contract. Remove this one, or rename it.")
    return name


_Share = Annotated[Number, BeforeValidator(_refuse_percent_sign), AfterValidator(_check_share)]
ContractName = Annotated[Name, AfterValidator(_check_is_not_merchant)]


class AssetTerms(Model):
    """The table `[asset]`: what comes off a battery's revenue before its owner gets it."""

    availability: Annotated[_Share, Field(gt=0)] = 1.0
    optimiser_fee: Annotated[_Share, AfterValidator(_check_fee)] = 0.0

    @property
    def kept_share(self) -> float:
        """Return the share of a value that the owner keeps."""
        return self.availability * (1 - self.optimiser_fee)


class ContractTerms(Model):
    """A table `[contracts.NAME]`: one offer for the battery's revenue."""

    kind: Literal["floor", "toll", "swap"]
    eur_per_mw_year: Annotated[Number, Field(ge=0, le=HIGHEST_EUR_PER_MW_YEAR), AfterValidator(_check_amount)]
    settle: Literal["month", "quarter", "year"] = "year"  # the period over which a floor is measured
    upside_share: _Share = 0.0  # of the revenue above a floor, what the owner gives away
    share: _Share = 1.0  # of the battery's power, what a swap covers
    index: Annotated[str, AfterValidator(_check_market)] = "tb"  # the market that a swap settles on

    @model_validator(mode="after")
    def _check_keys_suit_kind(self) -> Self:
        for kind, keys in _KEYS_BY_KIND.items():
            for key in keys:
                is_set = getattr(self, key) != type(self).model_fields[key].default
                if is_set and kind != self.kind:
                    problem = f"only a {kind} has this setting, but this contract is a {self.kind}."
                    raise SettingError(Notice("setting_of_other_kind", problem, "Remove it."), (key,))
        return self
