"""How much of the battery each market gets, alone and in the stack. The defaults are ISEA's."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from revenue_index.config.base import Fraction, Model, NotNegative, Number, Positive

_DELIVERY_HOURS = (0.25, 0.5, 1, 2, 3, 4, 6, 8, 12)


def _divides_the_day(hours: float) -> float:
    if hours not in _DELIVERY_HOURS:
        raise ValueError(f"is {hours:g}, but should be one of {', '.join(map(str, _DELIVERY_HOURS))}.")
    return hours


class Shares(Model):
    power_share: Fraction = 1.0
    capacity_share: Fraction = 1.0
    capture_rate: Fraction = 1.0


class Wholesale(Shares):
    delivery_hours: Annotated[Number, AfterValidator(_divides_the_day)] | None = None
    partial_trades: StrictBool = False


class Fcr(Shares):
    # Power needed for each MW sold, from the transmission operators' prequalification rules.
    power_factor: Annotated[Number, Field(ge=1)] = 1.25


class Afrr(Shares):
    # Energy needed in each direction for each MW sold.
    energy_hours: Positive = 2.0


class Markets(Model):
    da: Wholesale = Field(default_factory=Wholesale)
    ida1: Wholesale = Field(default_factory=Wholesale)
    id1: Wholesale = Field(default_factory=Wholesale)
    fcr: Fcr = Field(default_factory=Fcr)
    afrr: Afrr = Field(default_factory=Afrr)


class CrossAfrr(Afrr):
    power_share: Fraction = 0.5
    # Kept free of trading at each end of the SOC range, for each MW sold.
    reserve_hours: NotNegative = 1.0


class CrossDa(Wholesale):
    power_share: Fraction = 0.5
    capacity_share: Fraction = 0.4


class CrossId1(Wholesale):
    power_share: Fraction = 0.5
    partial_trades: StrictBool = True


class CrossFinancial(Model):
    power_share: Fraction = 0.5
    capture_rate: Fraction = 0.1


class Cross(Model):
    afrr: CrossAfrr = Field(default_factory=CrossAfrr)
    da: CrossDa = Field(default_factory=CrossDa)
    id1: CrossId1 = Field(default_factory=CrossId1)
    financial: CrossFinancial = Field(default_factory=CrossFinancial)

    @model_validator(mode="after")
    def _id1_can_carry_da(self) -> Self:
        if self.da.power_share > self.id1.power_share:
            raise ValueError(
                f"da.power_share is {self.da.power_share:g}, above id1.power_share, {self.id1.power_share:g}. "
                "The ID1 stage carries the day-ahead flows too: lower the first or raise the second."
            )
        if (self.da.delivery_hours or 0.25) % (self.id1.delivery_hours or 0.25):
            raise ValueError(
                "each ID1 product must lie within one day-ahead product. "
                "Set da.delivery_hours to a multiple of id1.delivery_hours."
            )
        return self
