"""The specification for each supplier, from issue to issue."""

import json
import zipfile

import pytest

import relnorm
from relnorm import AllocationProblem, CaseError
from relnorm.reports.specification.suppliers import specifications_of
from relnorm.result import answer_of
from relnorm.text import Language
from relnorm_optimize.jobs.allocation.clauses import next_revision
from tests.reports.test_word import Read

SETTINGS = {"operating_time": 2, "confidence": 0.8, "producer_risk": 0.2, "control_ratio": 2}
VALVE = {"name": "Valve", "supplier": "Flow", "mtbf": 4000, "cost": 7777, "test_cost": 1.25}
GAUGE = {"name": "Gauge", "supplier": "flow", "mtbf": 30_000, "fixed": True}
RELAY = {"name": "Relay", "supplier": "Spark", "mtbf": 9000}
FILTER = {"name": "Filter", "supplier": "Flow", "mtbf": 5000}


def issued(*rows, **settings):
    return relnorm.evaluate(AllocationProblem(subsystems=list(rows), **SETTINGS | settings))


def said(result):
    return specifications_of(answer_of(result), Language())


def opened(result, folder, lang="en"):
    result.write(folder / "out.zip", lang=lang)
    with zipfile.ZipFile(folder / "out.zip") as archive:
        return {name: Read(archive.open(name)) for name in archive.namelist()}


def test_a_supplier_gets_only_its_items_and_no_price(tmp_path):
    result = issued(VALVE, RELAY | {"supplier": "../Spark: A/S"}, GAUGE, document_number="LOX/7", revision="B")
    documents = opened(result, tmp_path)
    assert list(documents) == ["LOX-7-01_rev-B_Flow.docx", "LOX-7-02_rev-B_Spark-A-S.docx"]
    flow, _ = documents.values()
    assert flow.texts["Valve"] == ["3.1.1\tThe MTBF of “Valve” shall be at least 4,000\u00a0h."]
    hours = result.tables["specification"][0]["hours"]
    assert [row[3:] for row in flow.rows["Verification matrix"]] == [
        ["Test", f"Failures in {hours:,.0f} h of running: at most 6"],
        ["Datasheet", "The maker’s datasheet"],
    ]
    assert not any(text in flow.all for text in ("Relay", "Spark", "7,777", "1.25", "cost", "Cost"))
    assert "Document number: LOX/7-01" in flow.says("") and "first issue" in flow.says("Changes")
    body = flow.package.element.body
    assert body.xpath("//w:hyperlink/@w:anchor") == body.xpath("//w:bookmarkStart/@w:name") != []


def test_every_index_has_its_clause():
    shared = {"mean_repair_time": 2, "parent": "Skid"}
    pump = {"name": "Pump", "weibull_shape": 2, "weibull_scale": 3000, "overhaul_period": 600, "critical_share": 0.1}
    rows = [{"name": "Skid", "supplier": "Flow"}, pump | shared, RELAY | shared | {"critical_share": 0}]
    flow, spark = said(issued(*rows, hazard_max=0.01, mttr_max=3, repair_time_max=6))
    assert [text.replace("\u00a0", " ").partition("“Pump”")[::2] for _, text in flow.items[0].clauses] == [
        (
            "The characteristic life of ",
            " shall be at least 3,000 h, at a Weibull shape of 2, with an overhaul after every 600 h of running.",
        ),
        ("Hazardous failures shall make up no more than 10 % of the failures of ", "."),
        ("The mean time to repair ", " shall not exceed 2 h."),
        ("At least 90 % of the repairs of ", " shall end within 3.6 h."),
    ]
    assert spark.items[0].clauses[1] == ("3.1.2", "“Relay” shall have no hazardous failure mode.")


@pytest.mark.parametrize(("extension", "lang"), [("json", "en"), ("xlsx", "uk")])
def test_clauses_keep_their_numbers(tmp_path, extension, lang):
    def reissued(last, *rows):
        last.write(baseline := tmp_path / f"{last.tables['clauses'][0]['revision']}.{extension}", lang=lang)
        return issued(*rows, baseline=baseline)

    second = reissued(issued(VALVE, GAUGE, RELAY), FILTER, GAUGE | {"mtbf": 20_000})
    flow, spark = said(second)
    changes = [[cell.replace("\u00a0", " ") for cell in column.values] for column in flow.changes.columns]
    assert changes[:3] == [
        ["3.1.1", "3.2.1", "3.3.1"],
        ["Valve", "Gauge", "Filter"],
        ["Item removed", "Amended", "Item added"],
    ]
    assert (changes[3][1], changes[4][1], flow.revision) == ("MTBF ≥ 30,000 h", "MTBF ≥ 20,000 h", "2")
    assert spark.items[0].clauses == [("3.1.1", "Withdrawn.")]

    (flow,) = said(reissued(second, RELAY | {"supplier": "Flow"}, GAUGE | {"mtbf": 20_000}, FILTER))
    assert [(item.number, item.name) for item in flow.items] == [
        ("3.1", "Valve"),
        ("3.2", "Gauge"),
        ("3.3", "Filter"),
        ("3.4", "Relay"),
    ]
    assert (flow.revision, len(flow.changes)) == ("3", 1)


def test_issued_repair_times_stay_while_they_keep_the_limit(tmp_path):
    def solved(mtbf, **more):
        rows = [row | {"mean_repair_time": 3} for row in (VALVE, GAUGE | {"mtbf": mtbf})]
        return relnorm.solve(AllocationProblem(subsystems=rows, target=0.999, mttr_max=2, **SETTINGS | more))

    solved(30_000).write(baseline := tmp_path / "first.json")
    clauses = solved(29_000, baseline=baseline).tables["clauses"]
    assert [clause["name"] for clause in clauses if clause["standing"] != "unchanged"] == ["Gauge"]


def test_a_revision_moves_on(tmp_path):
    assert list(map(next_revision, ["9", "A", "1.09", "draft"])) == ["10", "B", "1.10", "draft.1"]
    issued(VALVE, revision="A").write(baseline := tmp_path / "a.json")
    assert "the revision is still A" in " ".join(issued(VALVE, GAUGE, revision="A", baseline=baseline).warnings)
    stored = json.loads(baseline.read_bytes())
    stored["tables"]["clauses"][0]["clause"] = "one"
    baseline.write_text(json.dumps(stored))
    with pytest.raises(CaseError, match=r"a\.json.*is not the number of a clause"):
        issued(VALVE, baseline=baseline)


def test_what_cannot_be_issued_is_refused(cli, tmp_path):
    with pytest.raises(CaseError, match="give its items a supplier"):
        issued(VALVE | {"supplier": None}).write(tmp_path / "out.zip")
    assert "“Relay”: no supplier is named" in issued(VALVE, RELAY | {"supplier": None}).warnings[0]
    issued(VALVE, target=0.9999).write(case := tmp_path / "case.xlsx")
    cli("evaluate", case, "--out", tmp_path / "out.zip", "--out", tmp_path / "out.md", code=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.xlsx", "out.md"]
