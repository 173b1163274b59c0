"""A demand history stands in for a rate."""

import datetime

import numpy as np
import pytest
from pytest import approx

import relnorm
from relnorm_formulations.kit.forecasting.history import net_of_returns, observed
from tests.helpers import refusal, warns, xlsx

DEMAND = [0, 6, 0, 0, 1.5, 0, 0, 9, 0, 0, 0, 3]
MONTHS = [datetime.date(2024 + (month > 12), (month - 1) % 12 + 1, 1) for month in range(7, 19)]
UKRAINIAN = [
    "січень",
    "лютий",
    "березень",
    "квітень",
    "травень",
    "червень",
    "липень",
    "серпень",
    "вересень",
    "жовтень",
    "листопад",
    "грудень",
]
IN_FILE = 'history = "issues.csv"'
PARTS = "name,price\nPump,10"


def assert_observed(problem):
    part = problem.parts[0]
    assert (part.observed_demand, part.observed_period) == (sum(DEMAND), approx(8760))
    assert problem.origin.past.history.demand.tolist() == [DEMAND]
    assert relnorm.solve(problem).rows[0]["mean_demand"] == approx(sum(DEMAND), rel=0.4)


def wide(labels, demand=DEMAND, first="name,price", row="Pump,10"):
    return f"{first},{','.join(labels)}\n{row},{','.join(map(str, demand))}\n"


@pytest.mark.parametrize(
    "form", ["%Y-%m", "%b%y", "%B %Y", "%m.%Y", "%Y%m", "%d/%m/%Y", "%Y-%m-28", "Demand %b-%y", "%b"]
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_column_for_each_month_in_either_order(load, form, step):
    assert_observed(load(wide([month.strftime(form) for month in MONTHS][::step], DEMAND[::step])))


def test_other_shapes_of_the_same_history(load):
    years = ["2024", *[""] * 5, "2025", *[""] * 5]
    names = [UKRAINIAN[month.month - 1] for month in MONTHS]
    assert_observed(load(f"name,price,{','.join(years)},Total\n" + wide([*names, ""], [*DEMAND, 19.5], first=",")))
    assert_observed(load(xlsx([["name", "price", *MONTHS], ["Pump", 10, *DEMAND]])))
    assert_observed(load(PARTS, IN_FILE, issues=wide(map(str, MONTHS), first="Item", row="pump")))
    assert_observed(load(wide(map(str, MONTHS), [demand or "" for demand in DEMAND])))
    turned = "Month,Fan,Pump\n" + "".join(f"{month:%Y-%m},1,{own}\n" for month, own in zip(MONTHS, DEMAND, strict=True))
    assert_observed(problem := load(PARTS, IN_FILE, issues=turned))
    assert relnorm.solve(problem).reading["derived"][0]["source"] == "issues.csv, column C"


@pytest.mark.parametrize("form", ["%Y-%m-17", "17.%m.%Y", "%m/17/%y", "17 %b %Y", "%Y-%m-03 14:05", "%Y-%m"])
def test_a_line_for_each_issue_with_returns(load, form):
    lines = [(month, own) for month, own in zip(MONTHS, DEMAND, strict=True) if own]
    lines += [(MONTHS[7], 4), (MONTHS[9], -4), (datetime.date(2023, 1, 1), 50)]
    issues = "Дата,Артикул,Видано\n" + "".join(f"{month.strftime(form)},Pump,{own}\n" for month, own in lines[::-1])
    assert_observed(
        load(PARTS, 'history = { file = "issues.csv", start = "2024-07", end = 2025-06-30 }', issues=issues)
    )


def test_weeks_gaps_and_a_stated_span(load):
    weeks = ["2024-W51", "2024-W52", "2025-W01", "2025-W03"]
    problem = load(wide(weeks, [4, 0, "", 2]))
    assert (problem.parts[0].observed_demand, problem.parts[0].observed_period) == (6, 3 * 168)
    assert warns(relnorm.solve(problem), "no column between the first and the last: 1")
    assert load(None, "history = { start = 2024-12-20 }").parts[0].observed_demand == 2


def test_parts_that_the_history_lacks_or_that_have_a_rate(load):
    issues = "Part,Date\nPump,2024-01-05\nPump,2024-12-05\nFan,2024-03-01\nOther,2024-04-01"
    result = relnorm.solve(load("name,price,mtbf\nPump,1,\nFan,1,8760\nHose,1,", IN_FILE, issues=issues))
    pump, fan, hose = (row["mean_demand"] for row in result.rows)
    assert 0 < hose < fan < pump < 3
    assert warns(result, "“Hose”: no line in the history") and not warns(result, "“Fan”")
    assert any("from 2024-01-01 to 2024-12-31" in text for text in result.assumptions)
    source = f'{IN_FILE}\nparts = {{ file = "parts.csv", defaults = {{ mtbf = 4380 }} }}'
    result = relnorm.solve(load(None, source))
    assert result.rows[2]["mean_demand"] == approx(2)
    assert any("“Hose”: the history has no line" in text for text in result.assumptions)
    result = relnorm.solve(load("name,price,demand_rate\nPump,1,0.001\nFan,1,", IN_FILE, issues=issues))
    assert result.rows[0]["mean_demand"] == approx(8.76) and warns(result, "“Pump”: both a rate and a history")


def test_a_replenished_stock_takes_the_mean_and_says_so(load):
    content = wide(map(str, MONTHS), first="name,price,Lead time (days)", row="Pump,10,30")
    result = relnorm.solve(load(content, head='kind = "kit"\ntarget = 0.9'))
    assert result.rows[0]["mean_demand"] == approx(result.problem.parts[0].forecast_rate * 720)
    assert warns(result, "lumpier than Poisson")


@pytest.mark.parametrize(
    ("issues", "setting", "words"),
    [
        ("Part,Date,Qty\nPump,01/02/2024,1", "", 'line 2, column B: "Pump": date: "01/02/2024" may have the day or'),
        ("Part,Date,Qty\nPump,soon,1", "", '"soon" is not a date'),
        ("Part,Date,Qty\nPump,2024-01-02,some", "", 'line 2, column C: "Pump": issued: "some" is not a number'),
        ("Part,2024-01,2024-02\nPump,1,x", "", 'line 2, column C: "Pump": observed_demand: "x" is not a number'),
        ("Part,2024-01,2024-02\nPump,1,n/a", "", "write it like 12.5, or leave the cell blank"),
        ("Part,2024-01,Jan 2024\nPump,1,2", "", "a second column for the period"),
        ("Part,Qty\nPump,1", "", "has no dates"),
        ("Part,Date\nFan,2024-01-02", "", "has no line for any of the parts"),
        ("Part,Date\nPump,2024-01-02", ", start = 2025-01-01", "no line between start and end"),
        ("Part,Date\nPump,2024-01-02", ', end = "1/2/25"', "history.end"),
    ],
)
def test_what_a_history_refuses(load, issues, setting, words):
    assert words in refusal(load, PARTS, f'history = {{ file = "issues.csv"{setting} }}', issues=issues)


def test_the_order_of_day_and_month_can_be_stated(load):
    source = 'history = { file = "issues.csv", date_order = "mdy", start = 2024-01-01, end = 2024-01-31 }'
    assert (
        load(PARTS, source, issues="Part,Date,Qty\nPump,01/02/2024,3\nPump,02/01/2024,5").parts[0].observed_demand == 3
    )


def test_the_estimates_against_simulated_demand():
    draw, hours = np.random.default_rng(1), np.array([200.0, *[730.0] * 60, 400.0])
    demand = draw.negative_binomial(0.01 * hours / 3, 1 / 4, (4000, len(hours))).astype(float)
    demand[:, 5:9] = np.nan
    found = observed(demand, hours)
    assert (found.total / found.hours).mean() == approx(0.01, rel=0.01)
    assert found.variance_to_mean.mean() == approx(4, rel=0.02)


def test_a_return_cancels_the_latest_issues():
    net = net_of_returns(np.array([[5, 2, np.nan, -3, 1], [-2, 1, 0, 0, 0]]))
    np.testing.assert_array_equal(net, [[4, 0, np.nan, 0, 1], [0, 1, 0, 0, 0]])


def test_a_ledgers_minus_signs_and_a_name_that_is_nearly_right(load):
    issues = "Part,Date,Qty\nP-1,2024-01-05,9\nP-1,2024-02-05,(2)\nP-1,2024-09-05,3-\nP 1,2024-09-05,7"
    result = relnorm.solve(load("name,price\nP-1,1", IN_FILE, issues=issues))
    assert result.rows[0]["observed_demand"] == 4
    assert warns(result, "“P 1” are not counted")
