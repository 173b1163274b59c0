"""Limits, outages with dates and trades. Each rule is measured in the result's table of jobs."""

import datetime
import itertools
import random
from collections import Counter

import pytest
from icalendar import Calendar
from pytest import approx

import relnorm
from relnorm import InspectionProblem
from tests.helpers import refusal, warns

START, DAY = datetime.date(2027, 1, 4), datetime.timedelta(days=1)
UNIT = {"name": "Pump", "failure_rate": 3e-5, "inspection_time": 2, "period": "1 year"}
FIRST, LAST = datetime.date(2027, 9, 6), datetime.date(2027, 9, 17)
SHUTDOWN = {"name": "Shutdown", "setup_cost": 1, "period": "1 year", "start": FIRST, "end": LAST}


def judged(units, **settings):
    return relnorm.evaluate(InspectionProblem(units=units, **{"start_date": START} | settings))


def days_of(result, name, is_check=None):
    """On which its jobs start."""
    jobs = [job for job in result.tables["calendar"] if job["name"] == name and job.get("job_day", 1) == 1]
    return [job["start"].date() for job in jobs if is_check in (None, job["event"] == "check")]


def gaps(days):
    return [(later - earlier).days for earlier, later in itertools.pairwise(days)]


def plant_under_limits(draw, start=START):
    """No unit is past a limit at the start. Some plans break theirs."""
    units = []
    for number in range(draw.randint(3, 8)):
        period = draw.choice([7, 730 / 24, 91, 182, 365, 730])
        unit = UNIT | {"name": f"u{number}", "period": 24 * period, "trade": draw.choice("AB")}
        unit["inspection_time"] = draw.choice([1, 3] if period < 50 else [1, 8, 20])
        unit |= draw.choice([{}, {}, {"count": 2}, {"count": 2, "k": 1}, {"count": 2, "k": 1, "stagger": False}])
        if draw.random() < 0.7:
            unit["period_limit"] = 24 * max(period * draw.choice([0.9, 1, 1, 1.02, 1.5]), 7)
        since = draw.randint(0, int(0.9 * period) - 1)
        unit["last_inspected"] = start - since * DAY
        if period > 50 and draw.random() < 0.7:
            every = draw.choice([7, 14, 730 / 24])
            unit |= {"check_interval": 24 * every, "check_time": 1, "last_checked": start - draw.randint(0, 6) * DAY}
            unit |= draw.choice([{}, *({"check_interval_limit": 24 * every * more} for more in (1, 1.02, 2))])
        units.append(unit)
    return units


def assert_within_limits(result, end):
    for unit in result.problem.units:
        for name in unit.unit_names:
            inspections = [*unit.last_inspected, *days_of(result, name, is_check=False), end]
            assert max(gaps(inspections)) <= (unit.period_limit or 1e9) / 24, name
            every = [max([*unit.last_inspected, *unit.last_checked]), *days_of(result, name), end]
            assert max(gaps(every)) <= (unit.check_interval_limit or 1e9) / 24, name
            assert unit.period < 2000 or min(gaps(inspections[:-1]), default=999) >= 0.45 * unit.period / 24, name
    assert not warns(result, "pass a limit") and not warns(result, "past a limit")


def working_time(draw):
    trades = [{"trade": "A", "hours_per_week": 30}, {"trade": "B", "hours_per_day": 8}]
    return draw.choice([{}, {"holidays": "GB-ENG"}, {"holidays": "PL", "trades": trades}, {"working_days": "Mon-Wed"}])


@pytest.mark.parametrize("seed", range(8))
def test_no_gap_is_longer_than_its_limit(seed):
    draw = random.Random(seed)
    result = judged(plant_under_limits(draw), calendar_span="400 days", **working_time(draw))
    assert_within_limits(result, START + 400 * DAY)


def test_a_weekly_test_goes_earlier_after_a_holiday_and_a_week_of_them_is_named():
    unit = UNIT | {"period": "1 week", "period_limit": "7 days", "last_inspected": "2026-12-28"}
    days = days_of(judged([unit], holidays=["2027-01-18"], calendar_span="5 weeks"), "Pump")
    assert [day.day for day in days] == [4, 11, 15, 22, 29, 5]
    closed = judged([unit], holidays=[datetime.date(2027, 1, day) for day in range(18, 23)], calendar_span="5 weeks")
    assert gaps(days_of(closed, "Pump"))[:3] == [7, 4, 10] and warns(closed, "no working day comes in time: “Pump”")


@pytest.mark.parametrize("settings", [{}, {"working_days": 5}])
def test_an_overdue_check_is_first(settings):
    unit = UNIT | {"check_interval": "1 month", "last_inspected": "2026-06-01", "last_checked": START - 53 * DAY}
    result = judged([unit, unit | {"name": "Fan", "check_interval_limit": "31 days"}], **settings)
    assert days_of(result, "Pump")[0] == days_of(result, "Fan")[0] == START
    assert 23 <= gaps(days_of(result, "Pump"))[0] <= 38
    assert warns(result, "A check is overdue") and warns(result, "Already past a limit on the start date: “Fan”.")


def valves(*dates, **more):
    return [
        UNIT | {"name": f"V{number}", "outage": "Shutdown", "last_inspected": date, "inspection_time": 4} | more
        for number, date in enumerate(dates)
    ]


@pytest.mark.parametrize("settings", [{}, {"working_days": 5}])
def test_an_outage_keeps_its_dates_and_recurs(settings):
    belt = {"name": "Belt", "weibull_shape": 3, "weibull_scale": 2e4, "replacement_cost": 1, "restoration_time": 16}
    units = [*valves("2026-09-08", "2026-03-10"), belt | {"outage": "Shutdown", "period": "2 years"}]
    units += [units[1] | {"name": "Late", "period_limit": "1 year"}]
    result = judged(units, outages=[SHUTDOWN], calendar_span="2 years", **settings)
    for job in result.tables["calendar"]:
        assert (job["start"].date() - FIRST).days % 365 <= 11
    assert Counter(job["name"] for job in result.tables["calendar"] if job.get("job_day", 1) == 1) == Counter(
        V0=2, V1=2, Late=2, Belt=1
    )
    assert warns(result, "wait for it: “V1”") and warns(result, "it is not moved for them: “Late”")


def test_an_outage_with_no_dates_goes_by_most_of_its_units():
    outages = [{"name": "Shutdown", "setup_cost": 1}]
    result = judged(valves("2026-09-08", "2026-09-09", "2026-03-10", "2026-07-20"), outages=outages, working_days=5)
    assert {job["start"].month for job in result.tables["calendar"]} == {9} and warns(result, "wait for it: “V2”, “V3”")
    result = judged(valves("2026-09-08", "2026-09-09", "2026-03-10", period_limit="1 year"), outages=outages)
    assert [day.month for day in days_of(result, "V2")] == [3, 9] and warns(result, "a stop of their own: “V2”")


def test_each_trade_keeps_to_its_own_hours(tmp_path):
    units = [
        UNIT | {"name": f"{trade}{number}", "trade": trade, "inspection_time": hours, "period": "3 months"}
        for trade, hours in (("MECH", 16), ("ELEC", 8))
        for number in range(6)
    ]
    units[0] |= {"asset": "P101", "task": "Overhaul", "plan_number": "5001", "checks": 2, "check_time": 1}
    units[0] |= {"check_task": "Listen", "check_trade": "ELEC"}
    units += valves(*["2026-09-08"] * 6, trade="MECH", inspection_time=16)
    trades = [{"trade": "MECH", "hours_per_week": 24}, {"trade": "ELEC", "hours_per_week": 10}]
    result = judged(
        units, outages=[SHUTDOWN], trades=[*trades, trades[0] | {"outage": "Shutdown", "hours_per_week": 40}]
    )
    weekly = Counter()
    for job in result.tables["calendar"]:
        weekly[job["trade"], job["outage"], job["start"].isocalendar()[:2]] += job["duration"]
    for line in result.tables["trade_load"]:
        own = [hours for key, hours in weekly.items() if key[:2] == (line["trade"], line["outage"])]
        over = sum(max(hours - line["hours_per_week"], 0) for hours in own)
        assert (line["total_load"], line["peak_week"], line["overtime"]) == approx((sum(own), max(own), over))
        assert over == (16 if line["outage"] else 0)
    assert warns(result, "The work in “Shutdown” does not fit: MECH is short of 16 crew hours")

    result.write(tmp_path / "jobs.ics")
    events = {
        str(each["summary"]): each for each in Calendar.from_ical((tmp_path / "jobs.ics").read_bytes()).walk("VEVENT")
    }
    assert events["Overhaul: MECH0"]["description"] == "Asset: P101\nTask: Overhaul\nTrade: MECH\nPlan number: 5001"
    assert events["Listen: MECH0"]["description"] == "Asset: P101\nTask: Listen\nTrade: ELEC"
    assert len(result.plot("load").axes[0].patches) == 3


@pytest.mark.parametrize("since", [10, 312, 400])
def test_a_stagger_is_reached_by_steps(since):
    unit = UNIT | {"count": 3, "k": 2, "last_inspected": START - since * DAY}
    result = judged([unit], calendar_span="6 years", working_days=5)
    each = [days_of(result, f"Pump #{number}") for number in (1, 2, 3)]
    assert all(min(gaps([START - since * DAY, *days])) > 240 for days in each)
    assert gaps(sorted(itertools.chain(*each)))[-2:] == approx([122, 122], abs=15)


def test_solve_plans_again_until_the_calendar_meets_the_target():
    """The inspections last overnight, which the plan does not know of."""
    unit = UNIT | {"period": None, "inspection_time": 20, "inspection_cost": 500, "check_cost": 30, "check_time": 1}
    case = {"units": [unit], "periods": ["1 year"], "checks_max": 24}
    for settings in ({"target": 0.985}, {"units": [unit | {"availability_min": 0.985}]}):
        plain = relnorm.solve(InspectionProblem(**case | settings))
        result = relnorm.solve(InspectionProblem(**case | settings, start_date=START, working_days=5))
        assert judged(plain.problem.data()["units"], working_days=5).summary["scheduled_availability"] < 0.985
        assert result.summary["scheduled_availability"] >= 0.985 and result.status == "feasible"
        assert result.bound == approx(plain.cost) == result.cost - result.summary["cost_of_margin"]
        assert warns(result, "planned again") and not warns(result, "could not close")
    late = valves("2019-01-01", period=None, inspection_cost=100, availability_min=0.8)
    result = relnorm.solve(
        InspectionProblem(units=late, outages=[SHUTDOWN], start_date=START, working_days=5, checks_max=0)
    )
    assert result.status == "optimal" and warns(result, "did not mend")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"outages": [SHUTDOWN | {"end": None}]}, "has a first and a last day"),
        ({"outages": [SHUTDOWN | {"end": START}]}, "is before the start"),
        ({"trades": [{"trade": "A", "outage": "Shutdwn"}]}, 'did you mean "Shutdown"'),
    ],
)
def test_refusals(settings, words):
    assert words in refusal(judged, valves("2026-09-08"), **{"outages": [SHUTDOWN]} | settings)
