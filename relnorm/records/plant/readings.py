"""Readings of wear as they are exported, by asset: finds the row of each, which is then judged by its residual life."""

from typing import Any

from relnorm.reading.account import Account, Reason, ask_fields
from relnorm.reading.files.grid import Value
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.names import key_of, keys_in
from relnorm.reading.notation.words import heads_units
from relnorm.reading.table import Table, are_records, is_given, table_of_rows
from relnorm.records.plant.assets import names_of_assets, read_known_names
from relnorm_formulations.errors import CaseError, InputError, refuse
from relnorm_formulations.inspection.tables import Measurement
from relnorm_formulations.messages import Message
from relnorm_formulations.schema.fields import Name, described
from relnorm_formulations.schema.rates import RATE_FIELDS

_POLICY = "residual_life"
_OF_OTHER_POLICIES = ("policy", "pf_interval", "weibull_scale", "architecture", "check_cost", *RATE_FIELDS)


class ReadingLine(Measurement):
    """A line of an export of readings."""

    mode: Name | None = described("The failure mode that it is a reading of, if its asset has several.", None)


def assets_read(readings: Table, units: Table) -> set[str]:
    read_known_names(readings, "unit", set().union(*names_of_assets(units)))
    return set(keys_in(readings.fields.get("unit", [])))


def give_rows(readings: Table, rows: object, account: Account) -> None:
    """Put the name of its row in place of each reading's asset. `rows` are those of the units, and get their policy."""
    modes = keys_in(readings.fields.pop("mode", [None] * len(readings)))
    _check_measures(readings)
    spelt: dict[str, Value] = {}
    if points := readings.fields.get("point"):
        readings.fields["point"] = list(map(spelt.setdefault, keys_in(points), points))
    if not are_records(rows):
        return
    units, rows_of = table_of_rows("units", rows), dict[str, list[dict[str, Any]]]()
    for row, aliases in zip(rows, names_of_assets(units), strict=True):
        for alias in aliases:
            rows_of.setdefault(alias, []).append(row)
    if not (assets := assets_read(readings, units) and keys_in(readings.fields["unit"])):
        return
    is_export = "asset" in units.fields and not rows_of.keys().isdisjoint(assets)
    kept, unused, input_errors = [], dict[str, None](), dict[str, InputError]()
    for at, (asset, mode) in enumerate(zip(assets, modes, strict=True)):
        own = [row for row in rows_of.get(asset, []) if not mode or key_of(row.get("mode")) in ("", mode)]
        fitting = [row for row in own if row.get("policy") == _POLICY or is_given(row.get("reading_limit"))]
        fitting = fitting or [row for row in own if not any(is_given(row.get(key)) for key in _OF_OTHER_POLICIES)]
        name = text_of(readings.fields["unit"][at])
        if len(fitting) > 1:
            message = Message(
                '"{value}" has several rows that its readings could be of: give them a column of failure modes',
                value=name,
                asks=ask_fields(readings.sections, "mode"),
            )
            input_errors.setdefault(asset, InputError("unit", message, readings.name, at, name))
        elif fitting:
            readings.fields["unit"][at] = fitting[0].get("name")
            fitting[0]["policy"] = fitting[0].get("policy") or _POLICY
        elif is_export and asset:
            unused[name] = None
            readings.lines[at].skip(Reason.NOT_LISTED)
            continue
        kept.append(at)
    if input_errors:
        raise CaseError(list(input_errors.values()))
    account.warn("readings_for_no_row", place=readings.place, names=list(unused))
    readings.keep(kept)


def _check_measures(readings: Table) -> None:
    """The readings of one point are compared as they stand, so they must be in one unit."""
    for title in [title for title in readings.carried if heads_units(title)]:
        first: dict[tuple[str, str], str] = {}
        cells = readings.carried["UoM"] = readings.carried.pop(title)  # in a result, "Unit" heads the rows' names
        for at, cell in enumerate(cells):
            point = key_of(readings.value(at, "unit")), key_of(readings.value(at, "point"))
            if key_of(cell) and key_of(earlier := first.setdefault(point, text_of(cell))) != key_of(cell):
                raise refuse(
                    readings.lines[at].where("reading"),
                    'is in "{text}", and an earlier reading of its point in "{unit}": convert them to one unit',
                    text=text_of(cell),
                    unit=earlier,
                )
