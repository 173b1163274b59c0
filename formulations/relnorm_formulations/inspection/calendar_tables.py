"""The tables that a calendar goes by: the outages, the trades, and the jobs that were issued before."""

import datetime
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal

from relnorm_formulations.inspection.tables import PolicyName, Unit
from relnorm_formulations.messages import Message, Note
from relnorm_formulations.schema.dates import Date
from relnorm_formulations.schema.fields import Money, Name, PositiveTime, Quantity, Time, Word, described
from relnorm_formulations.schema.rows import NamedRow, Row, RowErrors, warn
from relnorm_formulations.schema.units import DAY


class Outage(NamedRow):
    setup_cost: Money = described("Paid once for each outage, whatever is inspected in it.")
    period: PositiveTime | None = described("Time between outages, if it is not to be chosen.", None)
    start: Date | None = described("First day of the next one. Later ones follow by its period.", None)
    end: Date | None = described("Its last day.", None)

    @property
    def days(self) -> int:
        """How many it lasts, or 0 if it has no dates."""
        return (self.end - self.start).days + 1 if self.start and self.end else 0

    def input_errors(self) -> RowErrors:
        if self.given("start", "end"):
            yield from self.need("an outage with dates has a first and a last day", "start", "end")
        if isinstance(self.start, datetime.date) and isinstance(self.end, datetime.date):
            if self.end < self.start:
                message = Message(
                    "{value} is before the start, {day}: correct one of them", value=self.end, day=self.start
                )
                yield "end", message
            elif self.period and self.period < DAY * self.days:
                yield "end", Message("makes the outage longer than its period: correct one of them")


class Trade(Row):
    identity: ClassVar = ("trade", "outage")

    trade: Name = described("The trade, as the units name it.")
    outage: Name | None = described("The outage in which it has these hours, if they are not its usual ones.", None)
    hours_per_week: PositiveTime | None = described("Hours that all its people can work in a week, together.", None)
    hours_per_day: PositiveTime | None = described("The same for a day.", None)


class IssuedJob(Row):
    """One day of a job, as the calendar of a result has it."""

    identity: ClassVar = ()

    name: Name = described("The unit.")
    event: Annotated[Literal[PolicyName, "check"], Word] = described("The kind of job.")
    job_id: Name = described("Tells it from the unit's other jobs of that kind.")
    start: Date = described("The day.")
    start_hour: Annotated[float, Quantity("number", high=DAY)] = described("When it starts, from midnight.", 0.0)
    duration: Time = described("The hours for which it is worked on this day.", 0.0)
    due: Date | None = described("The day on which it was due.", None)

    @property
    def moment(self) -> datetime.datetime:
        return datetime.datetime.combine(self.start, datetime.time()) + datetime.timedelta(hours=self.start_hour)

    @property
    def label(self) -> str:
        return self.name if isinstance(self.name, str) else ""


def trade_cautions(trades: Sequence[Trade], units: Sequence[Unit], has_common_crew: bool) -> Iterator[Note]:
    """Of hours that no job takes, and of jobs whose trade has none."""
    if not trades:
        return
    named = dict.fromkeys(own for unit in units for own in (unit.trade, unit.check_trade) if own)
    listed = {line.trade for line in trades}
    yield from warn("trades_idle", sorted(listed - named.keys()))
    unlisted = [name for name in named if name not in listed]
    unnamed = [unit.name for unit in units if not unit.trade and not unit.has_no_equipment]
    if not has_common_crew:
        yield from warn("trades_unlisted", unlisted)
        yield from warn("trade_unnamed", unnamed)
    elif not unnamed and named.keys() <= {line.trade for line in trades if not line.outage}:
        yield Note("common_crew_idle")
