"""The first page, and numbers that are fit to sign."""

import re

import numpy as np
import pytest

import relnorm
from benchmarks import problems
from relnorm.cost_curve import curve_around
from relnorm.reports.drawing.charts import plots_of
from relnorm.result import answer_of
from relnorm.text.columns import format_column
from relnorm.text.numbers import format_number

CASES = [
    "launch_complex",
    "redundancy",
    "plant_plan",
    "recovery_kit",
    "approach_lights",
    "fleet_readiness",
    "programme",
]


@pytest.mark.parametrize("lang", ["en", "uk"])
@pytest.mark.parametrize("name", CASES)
def test_the_terminal_shows_the_first_page_in_80_columns(cli, cases, name, lang):
    out = cli("solve", cases / f"{name}.toml", "--lang", lang).stdout
    assert max(map(len, out.splitlines())) <= 80 and len(out.splitlines()) < 70 and "?" in out
    if lang == "en":
        assert out.index("Required") < out.index("What it hangs on") < out.index("What was assumed")
        assert not re.search("Marginal|equal split|Gap|HiGHS", out)
    else:
        assert not re.search(r"імовірність \d|ціль", out.split("\n\n")[0])


def test_long_tables_are_left_to_the_workbook(tmp_path):
    parts = [part | {"name": f"P-{number}A"} for number, part in enumerate(problems.parts(200))]
    relnorm.solve(relnorm.KitProblem(target=0.9, horizon=8760, parts=parts)).write(tmp_path / "kit.html")
    body, appendix = (tmp_path / "kit.html").read_text(encoding="utf-8").split(">Appendix<")
    assert 'class="signatures"' in body and body.count("<tr") < 100 and appendix.count("<tr") < 40
    assert re.search(r'<span class="tag">P-\d+A</span>', appendix) and "a workbook or JSON has them all" in appendix


@pytest.mark.parametrize(
    ("values", "form", "texts"),
    [
        ([0.95, 0.9999999999992033, 0.987659, 1.0], "probability", ["0.95000", "0.99999", "0.98765", "1.00000"]),
        ([0.5, 1.26e-21, 0.0], "share", ["50.0 %", "< 0.1 %", "0.0 %"]),
        ([1234.5, 0.001], "money", ["1,234.50", "< 0.01"]),
        ([729.0, 2189.52, 12.0], "time", ["729.0", "2,189.5", "12.0"]),
        ([8760.0, 730.0], "time", ["8,760", "730"]),
        ([0.99, 0.99512341], "requirement", ["0.990000", "0.995124"]),
    ],
)
def test_a_column_has_one_precision(values, form, texts):
    assert format_column(values, form) == texts


def test_a_single_figure_is_short_and_on_the_safe_side():
    assert format_number(0.9999999999992033, "requirement") == "1 − 7.96e-13"
    assert format_number(0.9999999999992033, "achieved") == "1 − 7.97e-13"
    assert format_number(1.26e-21, "share") == "< 0.0001 %"
    assert format_number(0.955858, "probability") == format_number(0.955858, "achieved") == "0.95585"


def test_the_plotted_curve_is_true_near_the_design():
    problem = relnorm.KitProblem(target=0.95, horizon=8760, parts=problems.parts(150))
    answer = answer_of(relnorm.solve(problem))
    (line,) = plots_of(answer, curve_around(answer))[0].lines
    for target in (0.8, 0.92, 0.97, 0.985):
        assert np.interp(target, line.y, line.x) == pytest.approx(
            relnorm.solve(problem.replace(target=target)).cost, rel=0.01
        )
