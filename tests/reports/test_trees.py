"""Every output shows a system as a tree."""

import random
import re

import docx
import openpyxl
import pytest
from pytest import approx

import relnorm
from relnorm import AllocationProblem
from relnorm.reports.drawing.trees import ROWS_DRAWN
from relnorm.reports.tree import gates_of
from relnorm.reports.tree_pages import COLUMNS, HEIGHT, sheets_of
from relnorm.reports.tree_sheets import GATES_SHOWN

ROWS = [
    {"name": "Supply", "parent": ["Line A", "Line B"], "mtbf": 60000, "cost": 30, "fixed": True},
    {"name": "Pump A", "parent": "Line A", "mtbf": 400, "cost": 60, "exponent": 0.8, "count": 3, "k": 2},
    {"name": "Pump B", "parent": "Line B", "mtbf": 300, "cost": 40, "exponent": 0.6},
    {"name": "Line A", "parent": "Pumping"},
    {"name": "Line B", "parent": "Pumping"},
    {"name": "Pumping", "structure": "parallel"},
]
SUPPLY = "Supply (shared)"
TREE = [(0, "Pumping"), (1, "Line A"), (2, SUPPLY), (2, "Pump A"), (1, "Line B"), (2, SUPPLY), (2, "Pump B")]
TESTS = {"confidence": 0.9, "producer_risk": 0.2, "control_ratio": 3, "test_hours_max": 1e9}


@pytest.fixture(scope="module")
def result():
    return relnorm.solve(AllocationProblem(target=0.999, operating_time=24, subsystems=ROWS, **TESTS))


def test_text_is_indented(result, tmp_path):
    text = str(result).partition("What to change")[0]
    lines = re.findall(r"^( *)(Pumping|Line \w|Pump \w|Supply \(shared\))(.*)", text, re.MULTILINE)
    assert [(len(indent) // 2, name) for indent, name, _ in lines] == TREE * (len(lines) // len(TREE))
    assert "1 of 2" in lines[0][2] and "2 of 3" in lines[3][2]
    assert "30.00" in lines[2][2] and "30.00" not in lines[5][2]
    result.write(tmp_path / "report.md")
    body = (tmp_path / "report.md").read_text("utf-8").partition("## Decisions")[2]
    lines = re.findall(r"^\| ((?:&emsp;)*)([^|]*) \|", body, re.MULTILINE)
    assert [(indent.count("&"), name) for indent, name in lines[2:9]] == TREE
    assert re.search(r'padding-left: 3.5em">Pump B', result._repr_html_())


def test_a_datasheet_is_shown_as_it_is(result):
    assert "60,000" in str(result) and "60,001" not in str(result)
    assert "0.9996000799 " in str(result)


def test_the_html_report_indents_and_draws(tmp_path):
    rows = [{key: row[key] for key in row if key != "exponent"} for row in ROWS]
    relnorm.evaluate(AllocationProblem(operating_time=24, subsystems=rows)).write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<img alt="How the system is built"' in page and 'padding-left: 2.0em">Line B' in page


def test_the_workbook_indents_by_style_and_is_read_back(result, tmp_path):
    result.write(tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")

    def names(sheet, count):
        return [(cell.alignment.indent, cell.value) for cell in book[sheet]["A"][1 : count + 1]]

    assert names("Subsystems", 6) == list(zip([2, 2, 2, 1, 1, 0], (row["name"] for row in ROWS), strict=True))
    assert names("Tree of the system", 7) == TREE
    assert sum(cell.value or 0 for cell in book["Tree of the system"]["C"][1:]) == approx(result.cost)
    again = relnorm.evaluate(tmp_path / "result.xlsx")
    assert (again.status, again.cost, again.warnings) == ("met", approx(result.cost), [])


def texts_of(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_the_drawing_has_every_row_and_the_costs_of_groups(result):
    texts = texts_of(result.plot("tree"))
    assert [text for text in texts if text in {name for _, name in TREE}] == [name for _, name in TREE]
    assert "2 of 3" in texts and f"1 of 2 · {result.cost:.2f}" in texts


def test_a_large_tree_keeps_its_top_and_its_greatest_risks():
    rows = [{"name": f"g{group}"} for group in range(6)]
    rows += [{"name": f"n{at}", "parent": f"g{at % 6}", "reliability": 1 - 1e-7 * (1 + at)} for at in range(300)]
    result = relnorm.evaluate(AllocationProblem(subsystems=rows))
    texts = texts_of(result.plot("tree"))
    assert {f"g{group}" for group in range(6)} <= set(texts) and texts.count("… and 44 more") == 6
    assert sum(text.startswith(("n", "…")) for text in texts) <= ROWS_DRAWN
    lines = [line[:7].rstrip() for line in str(result).splitlines() if re.match(r" *[gn]\d", line)]
    assert len(lines) == 60 and lines[0] == "g0" and lines.index("g5") < lines.index("  n299")


def test_a_fault_tree_is_an_outline_of_limited_size(cases):
    text = str(relnorm.evaluate(AllocationProblem(fault_tree=cases / "pumping.xml", operating_time=24)))
    assert re.search(r"^NoFlow +OR.*\n  BothLines +AND.*\n    LineA +OR", text, re.MULTILINE)
    events = "".join(f'<basic-event name="e{at}"/>' for at in range(200))
    data = "".join(f'<define-basic-event name="e{at}"><float value="0.01"/></define-basic-event>' for at in range(200))
    gate = f'<define-gate name="Top"><atleast min="3">{events}</atleast></define-gate>'
    tree = f'<opsa-mef><define-fault-tree name="T">{gate}{data}</define-fault-tree></opsa-mef>'
    outline = str(relnorm.evaluate(AllocationProblem(fault_tree=tree))).partition("Gates of the fault tree")[2]
    assert "at least 3 of 200" in outline and f"… and {200 - GATES_SHOWN + 2} more" in outline


def test_a_fault_tree_is_drawn_whole_with_its_probabilities(cases, tmp_path):
    result = relnorm.solve(cases / "tank.toml")
    result.write(tmp_path / "report.docx", tmp_path / "result.xlsx")
    paragraphs = [each.text for each in docx.Document(tmp_path / "report.docx").paragraphs]
    assert "The fault tree" in paragraphs and not any("Reliability requirements" in text for text in paragraphs)
    texts = [
        text
        for name in ("fault_tree", *(f"fault_tree: {at}" for at in (2, 3, 4)))
        for text in texts_of(result.plot(name))
    ]
    problem = result.problem
    assert {row.name for row in (*problem.gates, *problem.basic_events)} <= set(texts)
    assert "Tank overflows" in texts and f"{result.failure_probability:.3e}" in texts
    outline = list(openpyxl.load_workbook(tmp_path / "result.xlsx")["Gates of the fault tree"].values)[1:]
    events = [{"name": own["name"], "probability": own["failure_probability"]} for own in result.tables["events"]]
    for name, kind, _, probability in (line for line in outline if line[1]):
        alone = AllocationProblem(gates=problem.gates, basic_events=events, top_event=name.removesuffix(" (shared)"))
        assert probability == approx(relnorm.evaluate(alone).failure_probability), kind


@pytest.mark.parametrize("seed", range(4))
def test_every_input_is_on_some_sheet_and_each_sheet_fits(seed):
    rng, names = random.Random(seed), [f"e{at}" for at in range(150)]
    events, gates = [{"name": name, "probability": 0.01} for name in names], []
    for at in range(25):
        inputs = {*rng.sample(names, rng.choice([2, 3, 5, 140])), names[-1]}
        gates.append({"name": f"g{at}", "type": "OR", "inputs": sorted(inputs)})
        names.append(f"g{at}")
    problem = AllocationProblem(gates=gates, basic_events=events)
    heads = sheets_of(gates_of(problem.tree, "g24", {}))
    links, boxes = set(), list(heads)
    for box in boxes:
        boxes += box.inputs
        links |= {(box.branch.name, each.branch.name) for each in box.inputs if not each.branch.left_out}
        if box.branch.is_group and not box.inputs:
            assert box.sheet is not None
    assert links == {(gate["name"], name) for gate in gates for name in gate["inputs"]}
    assert all(columns <= COLUMNS and height <= HEIGHT for columns, height in (head.size() for head in heads))
