"""A result in a notebook: its HTML, and its plots."""

import io
import pickle
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.figure import Figure

import relnorm
from benchmarks import problems
from relnorm import KitProblem, cost_curve
from tests.helpers import refusal
from tests.test_guest import run_script

PUMP = {"name": "Pump", "unit_cost": 100, "mtbf": "1 year"}
PNG = b"\x89PNG"


def kit(*parts, **settings):
    return KitProblem(target=0.95, horizon="1 year", parts=list(parts), **settings)


def shown(result):
    """Parsing also proves that every tag is closed, so that none swallows the rest of the notebook."""
    return ElementTree.fromstring(result._repr_html_())


def text_of(element):
    return "".join(element.itertext())


def title_of(figure):
    return figure.axes[0].get_title("left")


@pytest.fixture
def traced(monkeypatch):
    """Gains an entry each time a cost curve is traced."""
    calls, honest = [], cost_curve.trace

    def trace(*arguments):
        calls.append(arguments)
        return honest(*arguments)

    monkeypatch.setattr(cost_curve, "trace", trace)
    return calls


def test_the_html_has_the_headline_the_warnings_the_table_and_the_proof():
    result = relnorm.solve(kit(PUMP | {"error_factor": 3}))
    page = shown(result)
    assert page.find("p").text == str(result).splitlines()[0]
    assert [item.text for item in page.iter("li")] == result.warnings != []
    assert [cell.text for cell in page.iter("td")][:2] == ["Pump", "3"]
    assert "bound on cost: 300.00" in text_of(page).lower()


def test_a_long_table_keeps_the_rows_with_the_most_risk():
    result = relnorm.solve(kit(*problems.parts(100)))
    page = shown(result)
    riskiest = sorted(result.rows, key=lambda row: -row["risk_share"])[:20]
    assert {row[0].text for row in page.findall(".//tbody/tr")} == {row["name"] for row in riskiest}
    assert "The 20 rows of 100 with the most risk" in text_of(page)


def test_users_text_stays_text_and_no_style_leaks():
    name, currency = "<style>p {color: red}</style> & $x$", "<b>"
    page = shown(relnorm.solve(kit(PUMP | {"name": name}, currency=currency)))
    assert page.find(".//td").text == name
    assert currency in page.find("p").text
    assert not {"style", "script", "link", "b"} & {element.tag for element in page.iter()}


@pytest.mark.parametrize(
    ("study", "title"),
    [
        (lambda problem: relnorm.curve(problem, points=3), "What each level costs"),
        (lambda problem: relnorm.sweep(problem, {"target": [0.9, 0.99]}), "The answer over the values tried"),
        (relnorm.sweep, "What moves the answer most"),
        (lambda problem: relnorm.simulate(problem, runs=1000), "Simulation against the formula"),
        (lambda problem: relnorm.uncertainty(problem, samples=10), "From the 5th to the 95th percentile"),
    ],
    ids=["curve", "sweep", "rank", "simulate", "uncertainty"],
)
def test_a_study_is_shown_and_plotted(study, title, traced):
    result = study(kit(PUMP | {"error_factor": 3}))
    assert len(shown(result).findall(".//tbody/tr")) == len(result.rows)
    assert title_of(result.plot()).startswith(title)
    assert not traced


def test_the_curve_is_traced_once_and_only_for_a_plot_that_has_it(traced, tmp_path):
    result = relnorm.solve(kit(PUMP))
    shown(result)
    result.write(*(tmp_path / f"kit.{extension}" for extension in ("xlsx", "csv", "json", "md")))
    result.plot("shares")
    assert "does not exist" in refusal(result.write, tmp_path / "absent" / "kit.html")
    assert not traced
    assert title_of(result.plot()) == title_of(result.plot("curve")) == "What each level costs"
    result.write(tmp_path / "kit.html", tmp_path / "kit.svg")
    assert title_of(pickle.loads(pickle.dumps(result)).plot()) == "What each level costs"
    assert len(traced) == 1


def test_the_main_plot_marks_the_design():
    result = relnorm.solve(kit(PUMP))
    figure = result.plot()
    assert isinstance(figure, Figure)
    assert figure.axes[0].collections[0].get_offsets().tolist() == [[result.cost, result.achieved]]


def test_another_plot_and_another_language(cases):
    result = relnorm.solve(cases / "inspection.toml")
    assert title_of(result.plot("cycle", lang="uk")) == "Один цикл ТЕС"
    assert "there are: curve, checks, period, losses, cycle, shares" in refusal(result.plot, "pie")
    assert "is not offered" in refusal(result.plot, lang="fr")


def test_a_result_with_nothing_to_plot():
    result = relnorm.sweep(kit(PUMP | {"quantity_max": 1}), {"target": [0.99, 0.999]})
    assert "nothing to plot" in refusal(result.plot)
    assert "there are: none" in refusal(result.plot, "sweep")


def test_a_figure_neither_takes_nor_changes_matplotlibs_settings():
    result = relnorm.solve(kit(PUMP | {"name": "$\\frac{$"}))
    plain = result.plot("shares")._repr_png_()
    with matplotlib.rc_context({"axes.facecolor": "black", "font.size": 30, "savefig.dpi": 20, "text.usetex": True}):
        before = matplotlib.rcParams.copy()
        figure = result.plot("shares")
        assert figure._repr_png_() == plain
        figure.savefig(saved := io.BytesIO(), format="png")
        assert dict.items(matplotlib.rcParams) == dict.items(before)  # plain look-ups would load a back-end
    assert plain.startswith(PNG) and saved.getvalue().startswith(PNG)


FIRST_CELL = """
import sys

import relnorm

result = relnorm.compare(sys.argv[1] + "/methods.toml")
result._repr_html_()
print("matplotlib" in sys.modules, result.plot()._repr_png_()[1:4].decode(), "matplotlib.pyplot" in sys.modules)
"""


def test_a_figure_shows_without_pyplot(tmp_path):
    assert run_script(tmp_path, FIRST_CELL, MPLBACKEND="inline") == ["False", "PNG", "False"]
