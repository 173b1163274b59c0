"""What a case and its rows state of who supplies an item, and of how its requirements are verified."""

from relnorm_formulations.schema.rows import Record


class VerifiedItem(Record):
    pass


class VerifiedCase(Record):
    pass
