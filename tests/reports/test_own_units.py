"""Figures as people say them: in the units that were typed, with their currency, and with only what applies."""

import itertools

import numpy as np
import openpyxl
import pytest
from pytest import approx

import relnorm
from relnorm.cost_curve import curve_around
from relnorm.reading.notation.units import read_unit
from relnorm.reports.document import Document
from relnorm.reports.drawing.charts import plots_of
from relnorm.reports.drawing.figures import figure_of
from relnorm.reports.plots import Line, Lines
from relnorm.reports.sheets import Column
from relnorm.result import answer_of
from relnorm.text import UNITS, Language

PUMP = {"name": "Pump", "unit_cost": 100, "mtbf": "2 years"}
VALVE = {"name": "Valve", "failure_rate": "9000 FIT", "inspection_time": 8, "check_time": 1, "inspection_cost": 50}


def document_of(result, lang="en"):
    return Document(answer_of(result), Language(lang))


def kit(**settings):
    return relnorm.KitProblem(**{"target": 0.95, "horizon": 8760, "parts": [PUMP]} | settings)


def first_row(sheet):
    return {head.value: cell.value for head, cell in zip(sheet[1], sheet[2], strict=True)}


def texts(document, sheet):
    return {column.label: [text.replace("\u00a0", " ") for text in cells] for column, cells in document.texts(sheet)}


@pytest.mark.parametrize(
    ("hours", "typed", "text"),
    [(730, 168, "1 month"), (730, 1, "1 month"), (17520, 1, "2 years"), (336, 168, "2 weeks"), (1000, 1, "1,000 h")],
)
def test_a_month_is_a_month(hours, typed, text):
    assert Language().span(hours, {typed}).replace("\u00a0", " ") == text


def test_a_horizon_in_hours_is_a_year_and_an_mtbf_stays_in_hours():
    document = document_of(relnorm.solve(kit(parts=[PUMP | {"mtbf": 8760}])))
    assert ("Horizon", "1\u00a0year") in document.pairs(document.shown_settings)
    assert texts(document, document.shown_inputs[0])["MTBF (h)"] == ["8,760"]


def test_mixed_units_stay_as_each_was_typed():
    document = document_of(relnorm.solve(kit(parts=[PUMP, PUMP | {"name": "Fan", "mtbf": 730}])))
    assert texts(document, document.shown_inputs[0])["MTBF"] == ["2 years", "730 h"]


@pytest.mark.parametrize("lang", ["en", "uk"])
def test_every_unit_of_a_header_comes_back(tmp_path, lang):
    for dimension, field in (("time", "mtbf"), ("rate", "failure_rate")):
        for size, names in UNITS[dimension].items():
            assert read_unit(names[lang == "uk"], dimension, "uk").factor == size
            part = {"name": "A", "unit_cost": 1, field: f"7 {names[0]}"}
            result = relnorm.solve(kit(horizon=1, parts=[part]))
            result.write(path := tmp_path / "kit.xlsx", lang=lang)
            language = Language(lang)
            header = language.with_unit(language.name(field), names[language.index])
            assert first_row(openpyxl.load_workbook(path).worksheets[0])[header] == 7
            assert getattr(relnorm.load(path).rows[0], field) == approx(7 * size, rel=1e-14)


@pytest.mark.parametrize("lang", ["en", "uk"])
@pytest.mark.parametrize("currency", ["kEUR", "EUR", "$", "тис. грн", "M$", "TRY", "credits", "EUR/year"])
def test_a_currency_changes_no_value(tmp_path, currency, lang):
    result = relnorm.solve(kit(currency=currency, target=None, budget=250))
    result.write(path := tmp_path / "kit.xlsx", lang=lang)
    language = Language(lang)
    assert (
        first_row(openpyxl.load_workbook(path).worksheets[0])[language.with_unit(language.name("cost"), currency)]
        == 200
    )
    again = relnorm.evaluate(path)
    assert (again.cost, again.problem.budget, again.warnings, set(again.rows[0])) == (
        200,
        250,
        [],
        set(result.rows[0]) - {"changed"},
    )


def test_sums_in_a_currency_with_a_multiple(tmp_path):
    (tmp_path / "parts.csv").write_text("Name,Unit cost,MTBF (h)\nA,5 kEUR,9000\nB,5000 EUR,9000\nC,5,9000\n")
    assert [part.unit_cost for part in kit(currency="kEUR", parts=tmp_path / "parts.csv").parts] == [5, 5, 5]


def test_money_has_its_currency_and_csv_keeps_base_units(tmp_path):
    result = relnorm.solve(kit(currency="EUR"))
    document = document_of(result)
    assert texts(document, document.shown_main)["Cost (EUR)"] == ["200.00"]
    assert ("Cost today", "0.00 EUR") in document.pairs([Column("present_cost", "Cost today", "money", [0.0])])
    assert result.plot().axes[0].get_xlabel() == "Cost (EUR)"
    result.write(tmp_path / "kit.csv", lang="uk")
    table = (tmp_path / "kit.csv").read_text(encoding="utf-8-sig")
    assert "Напрацювання на відмову, год" in table and ";17520" in table and "EUR" not in table


def test_a_requirement_in_years_is_rounded_up(tmp_path):
    rows = [{"name": name, "mtbf": "1 year", "cost": cost, "exponent": 1} for name, cost in (("A", 1), ("B", 2))]
    result = relnorm.solve(relnorm.AllocationProblem(target=0.99, operating_time=100, subsystems=rows))
    years, document = result.rows[0]["mtbf"] / 8760, document_of(result)
    assert 0 <= float(texts(document, document.shown_main)["MTBF (years)"][0]) - years < 1e-4
    result.write(tmp_path / "plan.xlsx")
    cells = first_row(openpyxl.load_workbook(tmp_path / "plan.xlsx").worksheets[0])
    assert 0 <= cells["Result: MTBF (years)"] - years < 1e-7 and cells["MTBF (years)"] == 1


@pytest.mark.parametrize("lang", ["en", "uk"])
def test_weeks_and_months_in_one_column_of_a_workbook(tmp_path, lang):
    units = [VALVE | {"name": each, "period": 8760, "check_interval": each} for each in ("2 weeks", "1 month")]
    result = relnorm.evaluate(relnorm.InspectionProblem(units=units))
    result.write(path := tmp_path / "plan.xlsx", lang=lang)
    cells = list(first_row(openpyxl.load_workbook(path).worksheets[0]).values())
    assert ("2\u00a0weeks" if lang == "en" else "2\u00a0тиж.") in cells and 9000 in cells
    assert [(unit.period, unit.check_interval) for unit in relnorm.load(path).units] == [(8760, 336), (8760, 730)]


def test_todays_figure_has_the_unit_of_the_new_one():
    units = [VALVE | {"present_period": "10 weeks", "present_checks": 0}]
    document = document_of(relnorm.solve(relnorm.InspectionProblem(units=units, periods=[3360], target=0.9)))
    (changes,) = (sheet for sheet in document.shown_extras if sheet.key == "changes_to_make")
    assert [texts(document, changes)[label] for label in ("Present period", "Period")] == [["10 weeks"], ["20 weeks"]]
    cells = {column.label: column.values for column in document.in_own_units(document.extras[-2].columns, True)}
    assert (cells["Present period (weeks)"], cells["Period (weeks)"]) == ([10], [20])


@pytest.mark.parametrize(
    ("case", "said", "unsaid"),
    [
        ("waterworks", ["nothing is delivered", "forecast"], ["damage", "donors", "METRIC"]),
        ("recovery_kit", ["damages"], ["METRIC", "lumpy"]),
        ("pumping", ["top event"], ["delay", "common cause"]),
        ("inspection", ["hidden"], ["outage", "common cause", "PFD"]),
    ],
)
def test_only_the_methods_that_apply(cases, case, said, unsaid):
    methods = document_of(relnorm.solve(cases / f"{case}.toml")).methods
    text = " ".join(itertools.chain(*methods))
    assert [words for words in said + unsaid if words in text] == said
    assert not set(methods[0][0]) & set("−=+βλ/")


def test_a_kit_with_no_sites_hears_nothing_of_them():
    result = relnorm.solve(kit(horizon=None, systems=5, parts=[PUMP | {"resupply_time": "1 month"}]))
    text = " ".join(itertools.chain(*document_of(result).methods))
    assert "EBO" in text and "METRIC" not in text and "site" not in text


def test_one_sentence_for_several_columns_by_their_own_headers(tmp_path):
    (tmp_path / "units.csv").write_text(
        "Name,MTBF,Repair time,Check time,Inspection time (h),Miss probability,Period (years),Checks\n"
        "A,90000,8,1,4,0.1,1,3\nB,90000,8,1,4,,1,3\n"
    )
    assumed = relnorm.evaluate(relnorm.InspectionProblem(units=tmp_path / "units.csv")).assumptions
    assert [text for text in assumed if "in hours" in text] == [
        "“MTBF”, “Repair time”, “Check time” are in hours, as they state no unit."
    ]
    assert "“Miss probability” = 0 for “B”, where it is blank." in assumed


def test_the_curve_of_a_kit_with_classes_only():
    parts = [PUMP | {"name": f"P{n}", "unit_cost": 10 + n, "class": "AB"[n % 2]} for n in range(12)]
    classes = [{"name": "A", "target": 0.95}, {"name": "B", "target": 0.8}]
    axes = relnorm.solve(kit(target=None, parts=parts, classes=classes)).plot().axes[0]
    cost, level = axes.lines[0].get_data()
    looser = [{"name": "A", "target": 0.95**2}, {"name": "B", "target": 0.8**2}]
    assert np.interp(0.95**2, level, cost) == approx(relnorm.solve(kit(target=None, parts=parts, classes=looser)).cost)
    assert (axes.get_ylabel(), axes.get_xscale(), axes.get_yscale()) == ("Probability: A", "linear", "linear")


def test_a_plan_with_no_times_has_no_flat_curve_and_no_empty_plot():
    hose = {"policy": "age_replacement", "weibull_shape": 3, "weibull_scale": 9000}
    units = [hose | {"name": name, "replacement_cost": 5, "repair_cost": 50} for name in "AB"]
    answer = answer_of(relnorm.solve(relnorm.InspectionProblem(units=units, periods=["1 year", "2 years"], target=0.9)))
    assert [plot.title for plot in plots_of(answer, curve_around(answer))] == ["plot_shares"]


@pytest.mark.parametrize("lang", ["en", "uk"])
def test_long_names_and_long_numbers_do_not_overprint(lang):
    x, y = np.linspace(1.2e8, 1.2001e8, 9), 1 - np.geomspace(0.5, 1e-12, 9)
    lines = [Line(f"WWWWWWWW Main feedwater pump of the unit {n}", x, y) for n in range(6)]
    figure = figure_of(Lines("plot_checks", "cost", "availability", lines), document_of(relnorm.solve(kit()), lang))
    axes = figure.axes[0]
    for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) >= 3 and not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width


def test_a_diff_has_years_and_the_currency(cli, tmp_path):
    for name, horizon in (("old", 8760), ("new", 17520)):
        relnorm.solve(kit(currency="EUR", horizon=horizon)).write(tmp_path / f"{name}.json")
    cli("diff", tmp_path / "old.json", tmp_path / "new.json", "--out", tmp_path / "diff.md")
    text = (tmp_path / "diff.md").read_text(encoding="utf-8").replace("\u00a0", " ")
    assert "| Horizon | 1 year | 2 years |" in text and "| Cost (EUR) | 200.00 | 300.00 |" in text
