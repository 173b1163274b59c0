"""The fields by which a row states its cost curve."""

from typing import Annotated, Literal

from relnorm_formulations.schema.fields import PositiveProbability, Probability, Quantity, Word, about
from relnorm_formulations.schema.rows import Record, RowFaults


class CurveFields(Record):
    reliability_min: Annotated[float, Quantity("fraction", low=1e-9, high=1)] | None = about(
        "Reliability as it is now, where the curve starts.", None
    )
    reliability_max: PositiveProbability | None = about("The most that can be reached; 1 if absent.", None)
    cost_curve: Annotated[Literal["mettas", "power", "options"], Word] | None = about(
        "Shape of the cost; if absent, `power` where an exponent is given and otherwise `mettas`.", None
    )
    feasibility: Probability | None = about("Mettas curve: the nearer to 1, the easier to improve.", None)
    exponent: Annotated[float, Quantity("number", high=30)] | None = about("Power curve: its exponent.", None)

    @property
    def power(self) -> bool:
        return self.cost_curve == "power" or (self.cost_curve is None and self.exponent is not None)

    def curve_faults(self) -> RowFaults:
        yield from self.ordered("reliability_min", "reliability_max")
        if self.cost_curve is None:
            yield from self.clash("feasibility", "exponent")

    @property
    def has_idle_figure(self) -> bool:
        """Whether it has the figure of the curve that it does not use."""
        return (self.feasibility if self.power else self.exponent) is not None

    def curve_lacks(self) -> RowFaults:
        """What a search along the curve still needs."""
        yield from self.need("the cost curve starts there", "reliability_min", "cost")
        if self.reliability_min is None or self.reliability_min != (self.reliability_max or 1.0):
            yield from self.need("it sets how fast the cost rises", "exponent" if self.power else "feasibility")
