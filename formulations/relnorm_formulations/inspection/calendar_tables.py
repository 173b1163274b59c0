"""The tables that a calendar goes by: the outages."""

from relnorm_formulations.schema.dates import Date
from relnorm_formulations.schema.fields import Money, PositiveTime, described
from relnorm_formulations.schema.rows import NamedRow


class Outage(NamedRow):
    setup_cost: Money = described("Paid once for each outage, whatever is inspected in it.")
    period: PositiveTime | None = described("Time between outages, if it is not to be chosen.", None)
    start: Date | None = described("First day of the next one.", None)
    end: Date | None = described("Its last day.", None)
