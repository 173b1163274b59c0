"""What is not read may change the meaning of what is. Each such form is read right, refused, or warned of."""

import pytest
from pytest import approx

import relnorm
from tests.helpers import refusal, xlsx

SUMMED = 'parts = { file = "parts.csv", repeats = "sum" }'
JOINED = 'parts = { file = "parts.csv", join = [{ file = "prices.csv" }] }'
IN_UAH = 'currency = "UAH"\nexchange = { EUR = 50 }\n'
HISTORY = 'history = "issues.csv"'
PUMP = "name,price,stock\nPump,10,0"
HEAD, BODY = "Name,Installed,Price,MTBF (h),Stock", "\nPump,2,100,9000,1\nSeal,3,20,5000,0\nHose,4,7,8000,2"
INSPECTION = 'kind = "inspection"\ntarget = 0.5\nperiods = ["1 year"]\nunits = "parts.csv"'
UNIT = "inspection_cost,check_cost,repair_cost,miss_probability"


def warnings_of(problem):
    return " ".join(relnorm.solve(problem).warnings)


@pytest.mark.parametrize(
    ("content", "settings", "files", "warning"),
    [
        ("Name,Aboard,Price,MTBF,Stock\nPump,2,10,9000,1\nPump,5,10,9000,", SUMMED, {}, "“Aboard” are not read"),
        (
            "Name,Installed,Each,Failure rate,Price,Stock\nPump,2,1e-5,2e-5,10,0\nSeal,3,2e-5,6e-5,4,0",
            "",
            {},
            "equals “Each” times a count",
        ),
        ("Name,Installed,Тариф,Вартість,MTBF,Stock\nA,2,5,10,9000,0\nB,3,4,12,9000,0", "", {}, "equals “Тариф” times"),
        (f"{HEAD},Old minimum order\nPump,2,100,9000,1,5", "", {}, "Is “order_min” meant?"),
        (f"MTBF figures are calendar days\n{HEAD.replace(' (h)', '')}{BODY}", "", {}, "speaks of a unit"),
        (f"{HEAD},Remarks\nPump,2,100,9000,1,MTBF is in cycles", "", {}, "speaks of a unit"),
        (f"{HEAD},Remarks\nPump,2,100,9000,1,price per 100", "", {}, "speaks of a unit"),
        (HEAD.replace("Price", "Price (Ft)") + BODY, "", {}, "not known as a unit"),
        (f"{HEAD}{BODY}\nPlant,9,127,9000,3", "", {}, "may be about the whole table"),
        (f"{HEAD}\nPlant,9,127,9000,3{BODY}", "", {}, "may be about the whole table"),
        (f"{HEAD}{BODY}\nAverage,3,42,7333,1", "", {}, "may be about the whole table"),
        (f"{HEAD}{BODY}\nВ целом по изделию,9,1,900,0", "", {}, "may be about the whole table"),
        (f"{HEAD}{BODY}\nΣ,9,127,,3", "", {}, "skipped as a totals row"),
        (HEAD.replace("Installed", "Installed (all systems)") + BODY, "systems = 4", {}, "multiplied by 4 systems"),
        (HEAD.replace("Stock", "Stock (EUR)") + BODY, "", {}, "Stock (EUR)"),
        ("Name,Part no,Qty,Price,MTBF\nSeal,A1,2,10,9000\nSeal,B7,1,10,9000", SUMMED, {}, "different part numbers"),
        ("Name,Part no,MTBF\nSeal,A1,9000", JOINED, {"prices": "Name,P/N,Price\nSeal,B7,3"}, "another part number"),
        ("Name,Installed,MTBF\nSeal,2,9000", JOINED, {"prices": "Name,Qty,Price\nSeal,7,3"}, "is read as a design"),
        ("Name,Price,2024-01,2024-02,2024-03\nPump,10,0,-,4", "", {}, "a dash is taken as a period not observed"),
        (
            PUMP,
            HISTORY,
            {"issues": "Part,Date,Qty\nPump,2024-01-05,20\nPump,2024-01-09,-3\nPump,2024-01-19,-2"},
            "Many figures in the history are negative",
        ),
        (
            PUMP,
            HISTORY,
            {"issues": "Part,Date,Qty,Status\nPump,2024-01-05,20,A\nPump,2024-08-09,3,B"},
            "whatever it has under “Status”",
        ),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_a_doubt_is_a_warning(load, content, settings, files, warning):
    assert warning in warnings_of(load(content, settings, **files))


@pytest.mark.parametrize(
    "content",
    [
        HEAD + BODY,
        f"{HEAD},Unit,Remarks\nPump,2,100,9000,1,pcs,price of 2025\nCable,3,20,5000,0,m,MTBF was 2 years before",
        f"{HEAD},Shelf\nPump,2,100,9000,1,17\nSeal,3,20,5000,0,4",
        HEAD.replace("Price", "Price (net)") + BODY,
        f"{HEAD}\nPump,1,100,9000,0\nSeal,1,20,5000,0\nHose,2,7,8000,0",
    ],
)
def test_an_innocent_neighbour_is_no_warning(load, content):
    assert not warnings_of(load(content))


def test_a_rate_for_the_whole_line_gives_way_to_that_of_one_item(load):
    problem = load("Name,Installed,Failure rate,Unit failure rate (/h),Price\nPump,2,2e-5,1e-5,9\nSeal,3,6e-5,2e-5,4")
    assert [part.rate for part in problem.parts] == [1e-5, 2e-5]


@pytest.mark.parametrize(
    ("header", "cell", "items"),
    [("Unit", "100 pcs", 100), ("UoM", "box of 10", 10), ("Од. вим.", "тис. шт", 1000), ("Per", "100", 100)],
)
def test_a_price_for_several_items_is_refused_until_it_is_mapped(load, header, cell, items):
    content = f"Name,MTBF,{header},Price\nSeal,9000,{cell},500\nPump,9000,each,7"
    assert f'may be the price of "{cell}"' in refusal(load, content)
    problem = load(content, f'columns = {{ "{header}" = "price_unit" }}')
    assert [part.unit_cost for part in problem.parts] == approx([500 / items, 7])


def test_a_life_in_cycles_is_refused(load):
    assert "no unit of time" in refusal(load, "Name,Price,MTBF,Unit\nPump,10,9000,cycles")


@pytest.mark.parametrize(("unit", "currency"), [("TEUR", "EUR"), ("т.грн", "UAH"), ("т.р.", "RUB"), ("тыс. р.", "RUB")])
def test_thousands_of_money(load, unit, currency):
    assert load(f'Name,"Price, {unit}",MTBF\nPump,2,9000', f'currency = "{currency}"').parts[0].unit_cost == 2000


@pytest.mark.parametrize(("unit", "hours"), [("'000 h", 9e3), ("khrs", 9e3), ("calendar days", 216), ("к.д.", 216)])
def test_more_units_of_time(load, unit, hours):
    assert load(f"Name,Price,MTBF ({unit})\nPump,2,9").parts[0].mtbf == hours


def test_a_sheet_that_is_named_for_a_currency(load):
    book = xlsx([["Name", "Price", "MTBF"], ["Pump", 2, 9000]], more_sheets=["Prices EUR"])
    settings = IN_UAH + 'parts = { file = "list.xlsx", sheet = "Prices EUR" }'
    assert "“Prices EUR” speaks of a unit" in warnings_of(load(book, settings, name="list.xlsx"))


def test_a_bare_default_under_a_foreign_currency_is_refused(load):
    settings = IN_UAH + 'parts = { file = "parts.csv", defaults = { unit_cost = 5 } }'
    assert "may or may not be in" in refusal(load, "Name,Price (EUR),MTBF\nPump,2,9000\nSeal,,9000", settings)


def test_a_filter_ignores_the_zeros_before_a_number(load):
    settings = 'parts = { file = "parts.csv", where = { Store = "01" } }'
    assert load("Name,Price,MTBF,Store\nA,2,9000,01\nB,2,9000,1\nC,2,9000,2", settings).names == ["A", "B"]


@pytest.mark.parametrize("kind", ["Cancelled", "Скасовано"])
def test_a_ledger_must_be_filtered_to_its_issues(load, kind):
    ledger = f"Part,Date,Qty,Kind\nPump,2024-01-05,3,Issue\nPump,2024-06-09,20,{kind}"
    assert f'"{kind}" would be counted as demand' in refusal(load, PUMP, HISTORY, issues=ledger)
    filtered = 'history = { file = "issues.csv", where = { Kind = "issue" } }'
    assert load(PUMP, filtered, issues=ledger).parts[0].observed_demand == 3


@pytest.mark.parametrize(
    "issues",
    [
        "Part,Date,Qty,Type\nPump,2024-01-05,2,Issue\nPump,2024-03-05,3,Issue\nPump,2024-06-09,-2,Return",
        "Part,Date,Qty,Unit\nPump,2024-01-05,1,pcs\nPump,2024-06-09,2,pcs",
        "Material,Year,Month,Qty\nPump,2024,1,1\nPump,2024,6,2",
        "Товар;Рік;Місяць;Відпущено\nPump;2024;січень;1\nPump;2024;червень;2",
        "Назва;I кв. 2024;ІІ кв. 2024\nPump;1;2",
    ],
)
def test_more_forms_of_a_history(load, issues):
    problem = load(PUMP, HISTORY, issues=issues)
    assert (problem.parts[0].observed_demand, problem.parts[0].observed_period) == (3, approx(6 * 730))
    assert not warnings_of(problem)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"Times in minutes\nName,MTBF,Check time,{UNIT}\nPump,9e6,30,1,1,1,0", "says so of all times"),
        (f"Name,MTBF (h),Repair time,Check time,Time unit,{UNIT}\nPump,9e4,60,30,min,1,1,1,0", "one column only"),
        (f",,min,,,,,\nName,MTBF,Repair time,Check time,{UNIT}\nPump,9e4,60,30,1,1,1,0", "stand over it too"),
    ],
)
def test_a_unit_for_several_times(load, content, warning):
    assert warning in warnings_of(load(content, head=INSPECTION))


def test_a_comma_in_a_list_of_periods(load):
    content = f'Name,MTBF,Periods (months),{UNIT}\nPump,9e4,"3,6",1,1,1,0.1'
    assert "may be one number or two" in refusal(load, content, head=INSPECTION)


def test_a_probability_under_a_percent_sign(load):
    head = 'kind = "redundancy"\nbudget = 5\ncomponents = "parts.csv"'
    assert "1 % or less" in warnings_of(load("Subsystem,Type,Reliability (%),Cost\nPump,A,0.95,2", head=head))


def test_a_mass_is_not_the_weight_of_a_lighting_subsystem(load):
    head = 'kind = "lighting"\nsystem_risk = 0.1\nlow_visibility_share = 1\ncritical_share = 1\n'
    head += 'subsystems = "parts.csv"'
    content = 'Name,Lamps,lamp_mtbf,Category,lines,"Weight, kg"\nApproach,90,3000,CAT I,0,450'
    assert not load(content, head=head).subsystems[0].given("weight")


def test_a_draft_keeps_a_unit_that_spans_columns(cli, tmp_path):
    content = f",,Minutes,,,,,\nName,MTBF (h),Repair time,Check time,{UNIT}\nPump,9e4,60,30,1,1,1,0"
    (tmp_path / "units.csv").write_text(content)
    cli("new", "inspection", tmp_path / "case.toml", "--from", tmp_path / "units.csv")
    unit = relnorm.load(tmp_path / "case.toml").units[0]
    assert (unit.repair_time, unit.check_time) == (1, 0.5)


def test_one_subsystem_spelt_in_two_ways(load):
    head = 'kind = "redundancy"\nbudget = 5\ncomponents = "parts.csv"'
    content = "Subsystem,Option,Reliability,Cost\nPump,A,0.9,1\npump,B,0.95,2"
    assert "differ only in letter case" in warnings_of(load(content, head=head))


@pytest.mark.parametrize("header", ["Ціна з ПДВ, грн", "Unit price excl. VAT"])
def test_a_price_that_speaks_of_tax(load, header):
    assert load(f"Name;{header};MTBF\nPump;2;9000").parts[0].unit_cost == 2
