"""The fields by which a row states its cost curve."""

from typing import Annotated, Literal

from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import PositiveProbability, PositiveTime, Probability, Quantity, Word, described
from relnorm_formulations.schema.rows import Record, RowErrors

RELIABILITY_MIN = 1e-9
"""No curve starts lower."""


class CurveFields(Record):
    reliability_min: Annotated[float, Quantity("fraction", low=RELIABILITY_MIN, high=1)] | None = described(
        "Reliability as it is now, where the curve starts.", None
    )
    reliability_max: PositiveProbability | None = described("The most that can be reached; 1 if absent.", None)
    mtbf_max: PositiveTime | None = described("The same as an MTBF.", None)
    cost_curve: Annotated[Literal["mettas", "power", "options"], Word] | None = described(
        "Shape of the cost; if absent, `power` where an exponent is given and otherwise `mettas`.", None
    )
    feasibility: Probability | None = described("Mettas curve: the nearer to 1, the easier to improve.", None)
    exponent: Annotated[float, Quantity("number", high=30)] | None = described("Power curve: its exponent.", None)

    @property
    def power(self) -> bool:
        return self.cost_curve == "power" or (self.cost_curve is None and self.exponent is not None)

    def curve_errors(self) -> RowErrors:
        yield from self.ordered("reliability_min", "reliability_max")
        if self.mtbf_max is not None:
            yield from self.clash("reliability_max", "mtbf_max")
        if self.cost_curve is None and self.exponent is not None:
            yield from self.clash("feasibility", "exponent")

    def derived_curve_errors(self, start_field: str) -> RowErrors:
        """For a row whose ends have been worked out from MTBFs or a fault tree. `start_field` stated the start."""
        start, end = self.reliability_min, self.reliability_max
        end_field = "reliability_max" if self.mtbf_max is None else "mtbf_max"
        if start is not None and start < RELIABILITY_MIN:
            message = Message(
                "starts the curve at a reliability of {start:.3g}: check it, the time and their units", start=start
            )
            yield start_field, message
        elif end is not None and end < RELIABILITY_MIN and self.mtbf_max is not None:
            yield (
                end_field,
                Message("ends the curve at a reliability of {end:.3g}: check it, the time and their units", end=end),
            )
        elif start is not None and end is not None and start > end:
            message = Message(
                "is below the start of the curve (a reliability of {end:.12g} against {start:.12g}): raise it",
                end=end,
                start=start,
            )
            yield end_field, message

    @property
    def has_curve_shape(self) -> bool:
        return self.feasibility is not None or self.exponent is not None

    @property
    def has_idle_figure(self) -> bool:
        """Whether it has the figure of the curve that it does not use."""
        return (self.feasibility if self.power else self.exponent) is not None

    def curve_lacks(self) -> RowErrors:
        """What a search along the curve still needs."""
        yield from self.need("the cost curve starts there", "reliability_min", "cost")
        if self.reliability_min == (self.reliability_max or 1.0):
            return
        if self.power:
            yield from self.need("it sets how fast the cost rises", "exponent")
        else:
            yield from self.need(
                "it sets how fast the cost rises, from 0 (fastest) to 1 (not at all); or give an exponent",
                "feasibility",
            )
