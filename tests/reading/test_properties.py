"""A clean table in random ordinary forms gives the same rows or a refusal, and every cell is accounted for."""

import contextlib
import csv
import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relnorm
from relnorm.reading.files.number_formats import read_format
from relnorm.reading.notation.cells import Numbers
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.periods import is_period, read_periods
from relnorm.reading.notation.spellings import meant_field
from relnorm.reading.notation.units import read_unit, unit_among_words
from relnorm_formulations.kit.problem import Part
from tests.helpers import xlsx

HEADERS = {
    "name": ["name", "Name", "Part no.", "Назва", "Наименование", "DESCRIPTION"],
    "unit_cost": ["unit_cost", "Unit price", "Ціна", "Cost price"],
    "installed": ["installed", "No. off", "Кількість у виробі", "Qty per system"],
    "failure_rate": ["failure_rate", "Failure rate", "λ", "Интенсивность отказов"],
    "stock": ["stock", "Stock on hand", "Залишок", "Остаток на складе"],
}
UNITS = {
    "unit_cost": {"": 1, "UAH": 1, "тис. грн": 1e3, "EUR": 50},
    "failure_rate": {
        "": 1,
        "1/h": 1,
        "FIT": 1e-9,
        "per million hours": 1e-6,
        "1/year": 1 / 8760,
        "%/year": 1 / 876_000,
    },
}


class Dresser:
    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.parts = [
            {
                "name": f"{draw.choice(['Relay', 'Насос', 'Total flow meter', 'Unit', 'Mass gauge'])} {number}",
                "unit_cost": draw.randint(10, 9000) * 5,
                "installed": draw.randint(1, 20),
                "failure_rate": draw.randint(11, 97) * 1e-6,
                "stock": draw.randint(0, 3),
            }
            for number in range(draw.randint(2, 6))
        ]
        self.is_workbook, self.delimiter = draw.random() < 0.3, draw.choice(",;\t")
        self.fields = draw.sample(list(HEADERS), len(HEADERS))
        self.units = {field: draw.choice(list(own)) for field, own in UNITS.items()}
        self.places = {field: draw.choice(["header", "above", "below", "beside", "cell", "title"]) for field in UNITS}

    def stated(self, field, place):
        return self.units.get(field, "") if self.places.get(field) == place else ""

    def cell(self, field, value):
        if field == "name":
            return value
        value = float(f"{value / UNITS.get(field, {'': 1})[self.units.get(field, '')]:.12g}")
        if self.is_workbook and not self.stated(field, "cell"):
            return value
        text = f"{value:.12g}".replace(".", "," if self.delimiter == ";" else ".")
        return f"{text} {self.stated(field, 'cell').removeprefix('1')}".strip()

    def line(self, cells, beside=lambda field: "", remark=""):
        row = []
        for field in self.fields:
            row += [cells(field), beside(field)] if self.stated(field, "beside") else [cells(field)]
        return [*row, remark]

    def rows(self):
        draw = self.draw
        titles = {field: draw.choice(own) for field, own in HEADERS.items()}
        rows = [["Spare parts, 2025"], []] if draw.random() < 0.5 else []
        rows += [[f"{titles[field]} in {unit}"] for field in UNITS if (unit := self.stated(field, "title"))]
        header = self.line(
            lambda field: f"{titles[field]} ({unit})" if (unit := self.stated(field, "header")) else titles[field],
            lambda field: "Currency" if field == "unit_cost" else "Unit",
            "Remarks",
        )
        above, below = (self.line(lambda field, place=place: self.stated(field, place)) for place in ("above", "below"))
        rows += [row for row in (above, header, below) if any(row)]
        for number, part in enumerate(self.parts):
            if draw.random() < 0.2:
                rows.append(draw.choice([[], header, self.line(lambda field: "Section" if field == "name" else "")]))
            remark = draw.choice(["", "see drawing", "Price", "Name"])
            rows.append(self.line(lambda field, part=part: self.cell(field, part[field]), self.units.get, remark))
            if number and draw.random() < 0.2:
                sums = {field: sum(each[field] for each in self.parts[: number + 1]) for field in list(HEADERS)[1:]}
                sums["name"] = draw.choice(["Total", "Mast total", "Разом"])
                rows.append(self.line(lambda field, sums=sums: self.cell(field, sums[field])))
        return [["", *row] for row in rows] if draw.random() < 0.3 else rows

    def content(self, rows):
        if self.is_workbook:
            return xlsx(rows)
        csv.writer(stream := io.StringIO(), delimiter=self.delimiter).writerows(rows)
        return stream.getvalue().encode(self.draw.choice(["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("batch", range(2))
def test_a_dressed_table_is_read_right_or_refused_and_its_cells_add_up(load, batch):
    refused = 0
    for seed in range(60 * batch, 60 * batch + 60):
        dresser = Dresser(seed)
        rows = dresser.rows()
        try:
            problem = load(dresser.content(rows), 'currency = "UAH"\nexchange = { EUR = 50 }')
        except relnorm.CaseError:
            refused += 1
            continue
        read = [{field: getattr(part, field) for field in HEADERS} for part in problem.parts]
        assert read == [pytest.approx(part) for part in dresser.parts], seed
        judged = relnorm.evaluate(problem.replace(parts=[part | {"quantity": 0} for part in read]))
        counted = sum(sum(table["cells"].values()) for table in judged.reading["tables"])
        assert counted == sum(cell != "" for row in rows for cell in row), seed
    assert refused <= 6


PIECES = [
    *"0159.,:;eE+-−^×·x*/%‰$€()[]'\"\\ ⁻⁵²٣\0\n",
    *["10", "1000", "e999", "2024", "h", "год", "FIT", "per ", "million", "тис", "k", "EUR", "days", "in ", "Jan", "W"],
    *["MTBF", "Price", "name", "λ", "annual ", "Total", "unit", "#"],
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=7).map("".join)
DIMENSIONS = st.sampled_from(["time", "rate", "money", "hourly money", "fraction", "count", "number", "mass", "length"])


@settings(max_examples=600)
@given(TEXTS, DIMENSIONS, st.sampled_from([None, "uk", "ru"]))
def test_no_text_breaks_the_parsers(text, dimension, language):
    assert isinstance(Numbers(dimension, language=language).read(text), float | ValueError | None)
    assert isinstance(Numbers(dimension).read_list(text), float | list | ValueError | None)
    for parse in (read_unit, unit_among_words):
        with contextlib.suppress(ValueError):
            assert parse(text, dimension, language).factor > 0
    match = Headers(Part, {}).match(text)
    assert match is None or match.field
    assert meant_field(text, tuple(Part.model_fields), set()) in (None, *Part.model_fields)
    assert read_format(text) == read_format(f"[Red]{text}") and is_period(text) == is_period(f" {text} ")
    with contextlib.suppress(ValueError):
        assert len(read_periods([[text], ["2024-01", text]], None)) == 2


@settings(max_examples=150)
@given(
    st.lists(st.lists(TEXTS | st.sampled_from(["", "Name", "MTBF", "5", "2024-01"]), max_size=4), max_size=5),
    st.booleans(),
)
def test_no_table_breaks_the_reader(tmp_path_factory, rows, has_header):
    folder = tmp_path_factory.getbasetemp()
    with (folder / "fuzzed.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["Name", "MTBF"], *rows] if has_header else rows)
    (folder / "fuzzed.toml").write_text('kind = "kit"\nhorizon = 1\nparts = { file = "fuzzed.csv", repeats = "sum" }')
    try:
        assert relnorm.load(folder / "fuzzed.toml").parts
    except relnorm.CaseError as error:
        assert "fuzzed." in str(error)
