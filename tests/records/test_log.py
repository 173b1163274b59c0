"""From a maintenance system's export to lives, and to the days of the last inspections."""

import datetime
import math
import random

import pandas as pd
import pytest
from pytest import approx

import relnorm
from relnorm import InspectionProblem
from tests.helpers import refusal, warns, xlsx

PUMP = '{ name = "Pump", type = "Pump", inspection_cost = 9, miss_probability = 0.2, period = 8760 }'
LOG = """Equipment,Date,Work type,Description
Pump,2020-01-01,Commissioning,new
Pump,2020-03-01,Routine check,
Pump,2020-05-01,Routine check,would not start
Pump,2020-05-04,Corrective maintenance,starter changed
Pump,2020-09-01,Routine check,
Pump,2021-01-01,Overhaul,
Pump,2021-01-01,Failure,seized
Fan,2021-02-01,Failure,
Pump,2021-03-01,Routine check,
"""


@pytest.fixture
def read(load):
    def with_log(text, log='"parts.csv"', units=PUMP, **more):
        return load(text, f"log = {log}\nunits = [{units}]", head='kind = "inspection"', **more)

    return with_log


def in_days(problem):
    keys = ("entry_age", "sound_age", "age")
    return [
        (
            *(None if (age := getattr(life, key)) is None else age / 24 for key in keys),
            life.failed,
            life.miss_probability,
        )
        for life in problem.lives
    ]


def test_a_log_worked_by_hand(read):
    problem = read(LOG)
    assert in_days(problem) == [(0, 60, 121, True, 0), (121, 244, 366, True, 0.2), (0, None, 59, False, 0.2)]
    assert problem.units[0].last_inspected == [datetime.date(2021, 1, 1)]
    assumed = " ".join(relnorm.evaluate(problem).assumptions)
    assert "unknown time since the job before" in assumed and "“Fan” are about other equipment" in assumed


def test_every_form_of_a_log_gives_the_same_lives(read, tmp_path):
    wanted, rows = in_days(read(LOG)), [line.split(",") for line in LOG.splitlines()]
    dates = [datetime.date.fromisoformat(row[1]) for row in rows[1:]]
    words = {"Commissioning": "Монтаж", "Routine check": "ФК", "Overhaul": "КГС"}
    ukrainian = ["Агрегат;Дата виконання;Вид робіт"]
    ukrainian += [
        f"{row[0]};{date:%d.%m.%Y};{words.get(row[2], 'Відмова')}" for row, date in zip(rows[1:], dates, strict=True)
    ]
    assert in_days(read("\n".join(ukrainian).encode("cp1251"))) == wanted
    cells = [
        ["Tag", "Completed", "Type"],
        *([row[0].upper(), date, row[2]] for row, date in zip(rows[1:], dates, strict=True)),
    ]
    assert in_days(read(xlsx([cells[0], *cells[:0:-1]]), '"log.xlsx"', name="log.xlsx")) == wanted
    units, frame = read(LOG).data()["units"], pd.DataFrame(rows[1:], columns=rows[0])
    for log in (frame, frame.to_dict("records"), tmp_path / "parts.csv"):
        assert in_days(InspectionProblem(units=units, log=log)) == wanted


def test_a_finding_beside_a_check_is_a_failure(read):
    text = "Unit,Date,Job,Result\nPump,2020-01-01,Installed,\nPump,2020-02-01,Test,Pass\nPump,2020-03-01,Test,Fail\n"
    assert in_days(read(text)) == [(0, 31, 60, True, 0)]


def test_a_list_of_failures_counts_the_time_of_every_unit(read):
    units = '{ name = "A", type = "Pump", period = 1e3 }, { name = "B", type = "Pump", count = 3, period = 1e3 }'
    log = '{ file = "parts.csv", start = 2020-01-01, end = 2020-12-31 }'
    result = relnorm.evaluate(read("Unit,Date\nB,2020-03-01\nB,2020-03-01\nB,2019-01-01\n", log, units))
    fit = result.tables["fitted_lives"][0]
    assert (fit["failures"], fit["failure_rate"]) == (2, approx(2 / (4 * 365 * 24)))
    assert warns(result, "no line for “A”") and warns(result, "which of the identical units of “B”")


def test_a_part_is_new_after_a_failure_and_units_go_by_their_tags(read):
    units = '{ name = "Hose", count = 2, tags = "H-1; H-2", replacement_cost = 1, repair_cost = 5 }'
    lines = [
        "H-1,2020-01-01,Replaced",
        "H-1,2020-01-31,Failure",
        "H-1,2020-02-02,Repair",
        "Hose #2,2020-03-01,Replaced",
    ]
    log = '{ file = "parts.csv", same_failure_within = "3 days" }'
    problem = read("\n".join(["Unit,Date,Work", *lines]), log, units)
    assert in_days(problem) == [(0, None, 30, True, 0), (0, None, 30, False, 0), (0, None, 60, False, 0)]
    assert [life.age_unknown for life in problem.lives] == [False, False, True]
    assert [life.in_service for life in problem.lives] == [False, True, False]
    assert list(map(str, problem.units[0].last_inspected)) == ["2020-01-31", "2020-03-01"]


@pytest.mark.parametrize(("shape", "law"), [(1, "constant_rate"), (2.5, "weibull")])
def test_the_law_behind_a_simulated_log_is_recovered(shape, law):
    """Quarterly checks miss four failures in ten, which then pile up at the inspections and look like ageing."""
    draw, scale, first, log = random.Random(1), 900, datetime.date(1950, 1, 1), []
    for unit in range(30):
        for start in range(0, 25_000, 720):
            state = "sound"
            log.append((unit, start, "inspection"))
            for age in range(90, 721, 90):
                hazard = (age / scale) ** shape - ((age - 90) / scale) ** shape
                if state == "sound" and draw.random() < -math.expm1(-hazard):
                    state = "missed" if draw.random() < 0.4 else "failed"
                log += [(unit, start + age, "check")] * (age < 720)
                if state == "failed" or (state == "missed" and age == 720):
                    log.append((unit, start + age + draw.randint(0, 3), "repair"))
                    state = "sound"
    lines = [
        {"unit": f"P{unit}", "date": first + datetime.timedelta(day), "work": work}
        for unit, day, work in log
        if day < 24_490
    ]
    units = [{"name": f"P{unit}", "type": "Pump", "miss_probability": 0.4, "period": 1e4} for unit in range(30)]
    fit = relnorm.evaluate(InspectionProblem(units=units, log=lines)).tables["fitted_lives"][0]
    assert fit["law"] == law and fit["shape_low"] < shape < fit["shape_high"]
    assert fit["scale_low"] < 24 * scale < fit["scale_high"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOG.replace("Overhaul", "PM02"), 'line 7, column C: "PM02" is not a known kind of work'),
        (LOG.replace("Overhaul", "No failure"), 'work_kinds = { "No failure" = "…" }'),
        (LOG.replace("seized", "Cancelled"), 'where = { "Description" = { not = "Cancelled" } }'),
        (LOG.replace("would not start", "Failed"), '"Description" = "finding"'),
        (LOG.replace("Work type", "Code 4"), 'would count as a failure: write columns = { "Code 4" = "work" }'),
        (LOG.replace("2020-09-01", "01/09/2020"), "may have the day or the month first"),
        (LOG.replace("2020-09-01", ""), "is not a date"),
        (LOG.replace("Pump", "P-101"), "has no line for any of the units"),
        (LOG.replace("Date", "When"), 'has no column of dates: map it with columns = { "…" = "date" }'),
    ],
)
def test_a_log_in_doubt_gets_one_error(read, text, words):
    message = refusal(read, text)
    assert words in message and "\n" not in message


def test_the_remedies_work(read):
    wanted = in_days(read(LOG))
    log = '{ file = "parts.csv", work_kinds = { PM02 = "inspection", Paint = "other" }, date_order = "dmy" }'
    text = LOG.replace("Overhaul", "PM02").replace("2020-09-01", "01/09/2020") + "Pump,,Paint,\n"
    assert in_days(read(text, log)) == wanted
    assert warns(relnorm.evaluate(read(LOG.replace("Fan", "Pump."))), "differs slightly from that of a unit")


def test_a_list_with_only_tags_or_types_is_named_by_them(load):
    head = 'kind = "inspection"\nunits = "parts.csv"'
    assert load("Type,MTBF (h)\nPump,9000\n", head=head).names == ["Pump"]
    unit = load("Tag,Type,MTBF (h),Last overhaul\nP-1,Pump,9000,25/03/2026\n", head=head).units[0]
    assert (unit.name, unit.type, unit.last_inspected) == ("P-1", "Pump", [datetime.date(2026, 3, 25)])


def test_a_failure_found_by_the_first_job_is_said_not_to_count(read):
    def is_said(text):
        return any("is not counted" in each for each in relnorm.evaluate(read(text)).assumptions)

    assert not is_said(LOG)
    assert is_said(LOG.replace("Pump,2020-01-01,Commissioning,new", "Pump,2020-03-02,Repair,"))


def stops(*lines):
    """Of one pump. Each is the day, the work and the notification."""
    first = datetime.date(2024, 1, 1)
    texts = [f"Pump,{first + datetime.timedelta(day)},{work},{number}" for day, work, number in lines]
    return "\n".join(["Unit,Date,Work,Notification", "Pump,2024-01-01,Installed,", *texts])


def counted(problem):
    result = relnorm.evaluate(problem)
    return result.tables["fitted_lives"][0]["failures"], " ".join(result.warnings), " ".join(result.assumptions)


@pytest.mark.parametrize("units", [PUMP, '{ name = "Pump", replacement_cost = 1, repair_cost = 5 }'])
def test_failures_a_few_days_apart_all_count(read, units):
    failures, warned, assumed = counted(read(stops(*((day, "Breakdown", "") for day in range(3, 63, 3))), units=units))
    assert failures == 20 and "merged" not in warned + assumed and "unusually many" not in warned


def test_a_job_finds_only_the_first_failure_after_it(read):
    lines = [(30, "Check", ""), (31, "Repair", ""), (33, "Breakdown", ""), (36, "Breakdown", "")]
    assert counted(read(stops(*lines)))[0] == 3


def test_a_finding_and_its_repair_are_one_failure(read):
    text = "Unit,Date,Job,Result\nPump,2020-01-01,Installed,\nPump,2020-03-01,Test,Fail\nPump,2020-03-03,Repair,\n"
    for units in (PUMP, '{ name = "Pump", replacement_cost = 1, repair_cost = 5 }'):
        assert counted(read(text, units=units))[0] == 1


def test_lines_are_merged_by_their_day_their_notification_or_a_stated_window(read):
    lines = [(10, "Fault", "N1"), (30, "Repair", "N1"), (50, "Fault", "n/a"), (50, "Repair", "n/a"), (52, "Fault", "")]
    text = stops(*lines, (54, "Fault", "n/a"))
    failures, warned, assumed = counted(read(text))
    assert failures == 4 and "same unit and day: 1," in warned and "share its notification: 1," in assumed
    failures, warned, assumed = counted(read(text, '{ file = "parts.csv", same_failure_within = "3 days" }'))
    assert failures == 3 and "merged" not in warned and "within 3 days of it: 2," in assumed
    assert "merged" not in counted(read(text, '{ file = "parts.csv", same_failure_within = 0 }'))[1]
    assert 'log.same_failure_within: "3" has no unit' in refusal(
        read, text, '{ file = "parts.csv", same_failure_within = 3 }'
    )


def test_a_repair_line_after_each_failure_is_doubted(read):
    lines = [line for day in range(100, 1500, 200) for line in ((day, "Breakdown", ""), (day + 2, "Repair", ""))]
    failures, warned, _ = counted(read(stops(*lines)))
    assert failures == 14 and "unusually many failures" in warned
