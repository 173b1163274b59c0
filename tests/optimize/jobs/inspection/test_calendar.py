"""Levelled calendars. Every rule is checked from the result's table, by code that shares nothing with the product."""

import datetime
import itertools
import json
import random
from collections import Counter, defaultdict

import holidays
import numpy as np
import openpyxl
import pytest
from icalendar import Calendar
from pytest import approx

import relnorm
from relnorm import InspectionProblem
from relnorm_formulations.inspection.calendar.model import objective
from relnorm_formulations.inspection.calendar.placements import Placements
from relnorm_formulations.models.options import Options
from relnorm_optimize.control import Control
from relnorm_optimize.jobs.inspection.calendar.placing import level
from tests.conftest import ROOT
from tests.helpers import column, refusal, warns

START = datetime.date(2027, 3, 1)
HOUR, DAY = datetime.timedelta(hours=1), datetime.timedelta(days=1)
PUMP = {"name": "Pump", "failure_rate": 5e-5, "inspection_time": 6, "check_time": 1, "period": 8760, "checks": 11}


def judged(units, **settings):
    return relnorm.evaluate(InspectionProblem(units=units, **{"start_date": START} | settings))


def whole_jobs(result):
    """For each unit, its jobs in order, each as the list of its days' rows."""
    jobs = defaultdict(list)
    for row in result.tables["calendar"]:
        if row["job_day"] == 1:
            jobs[row["name"]].append([])
        jobs[row["name"]][-1].append(row)
    return jobs


def assert_workable(result, weekdays=range(5), shift=(8, 16), days_off=(), limit=None):
    problem, calendar, jobs = result.problem, result.tables["calendar"], whole_jobs(result)
    unit_of = {
        name: unit
        for unit in problem.units
        for name in [unit.name, *(f"{unit.name} #{n + 1}" for n in range(unit.count))]
    }
    span = datetime.timedelta(hours=problem.calendar_span or 8760)
    working = [
        day
        for day in (START + n * DAY for n in range(span.days + 400))
        if day.weekday() in weekdays and day not in days_off
    ]
    load, on_day = Counter(), Counter()
    for row in calendar:
        unit, day = unit_of[row["name"]], row["start"].date()
        begins = row["start"].hour + row["start"].minute / 60
        assert day in working and shift[0] <= begins and begins + row["duration"] <= shift[1] + 1e-9, row
        load[day] += row["duration"] * unit.crew
        on_day[unit.name if unit.k and unit.k < unit.count else row["name"], day] += 1
    assert max(on_day.values()) == 1
    assert (
        max(load.values()) == approx(result.summary["peak_load"])
        and result.summary["peak_load"] <= (limit or 1e9) + 1e-9
    )
    assert {row["date"]: row["daily_load"] for row in result.tables["crew_load"] if row["daily_load"]} == approx(load)

    overdue, outages = [], defaultdict(set)
    for name, own in jobs.items():
        unit = unit_of[name]
        for rows in own:
            whole = unit.check_time if rows[0]["event"] == "check" else unit.inspection_time + unit.restoration_time
            days = [working.index(row["start"].date()) for row in rows]
            assert sum(row["duration"] for row in rows) == approx(whole) and days == list(range(days[0], days[-1] + 1))
            if unit.outage and rows[0]["event"] != "check":
                outages[unit.outage].update(days)
        inspections = [rows[0]["start"].date() for rows in own if rows[0]["event"] != "check"]
        number = int(name.partition("#")[2] or 1) - 1
        last = unit.last_inspected[number % len(unit.last_inspected)] if unit.last_inspected else START
        if last + unit.period * HOUR < START:
            overdue.append((last + unit.period * HOUR, working.index(inspections[0]), unit))
            last = inspections[0]
        moments = [last, *inspections, START + span]
        assert all(
            (later - earlier) / HOUR <= 1.3 * unit.period + 24 * 14 for earlier, later in itertools.pairwise(moments)
        )
        if unit.checks:
            dates = [START, *(rows[0]["start"].date() for rows in own), START + span]
            gap = unit.period / (unit.checks + 1)
            assert max((later - earlier) / HOUR for earlier, later in itertools.pairwise(dates)) <= 3 * gap + 24 * 7
    alone = sorted((due, day) for due, day, unit in overdue if not unit.outage)
    assert all(first[1] <= second[1] or first[0] == second[0] for first, second in itertools.pairwise(alone))
    assert not alone or min(day for _, day, _ in overdue) == 0
    for line in result.tables.get("outage_periods", []):
        runs = 1 + np.count_nonzero(np.diff(sorted(outages[line["name"]])) > 1)
        assert runs <= span / HOUR // line["period"] + 1
    return load


def random_plant(draw):
    units = []
    for number in range(draw.randint(4, 12)):
        unit = {"name": f"u{number}", "failure_rate": 3e-5, "crew": draw.choice([1, 1, 2])}
        unit |= {"inspection_time": draw.choice([1, 3, 8, 20]), "check_time": draw.choice([0.25, 1, 2])}
        unit["period"] = draw.choice([4380, 8760, 17520])
        unit |= draw.choice([{"checks": draw.randint(0, 12)}, {"check_interval": draw.choice([336, 730])}])
        unit |= draw.choice([{}, {}, {"count": 3}, {"count": 2, "k": 1}, {"count": 3, "k": 2, "stagger": False}])
        if draw.random() < 0.7:
            unit["last_inspected"] = [
                START - draw.randint(1, 500) * DAY for _ in range(draw.choice([1, unit.get("count", 1)]))
            ]
        units.append(unit | ({"outage": "Stop"} if number < 3 else {}))
    return units


@pytest.mark.parametrize("seed", range(6))
def test_every_rule_on_random_plants(seed):
    draw = random.Random(seed)
    weekdays, shift, limit = [(range(5), (8, 16), 24), (range(6), (6.5, 18), None), ((0, 1, 3, 4), (9, 17), 32)][
        seed % 3
    ]
    closed = [datetime.date(2027, 8, day) for day in range(9, 14)]
    result = judged(
        random_plant(draw),
        outages=[{"name": "Stop", "setup_cost": 1}],
        working_days=[day + 1 for day in weekdays],
        working_hours=shift,
        holidays=["DE-BY", *closed],
        crew_hours_per_day=limit,
    )
    public = holidays.country_holidays("DE", subdiv="BY", years=[2027, 2028, 2029])
    assert_workable(result, weekdays, shift, {*closed, *public}, limit)


@pytest.fixture(scope="module")
def plant():
    return relnorm.solve(ROOT / "cases" / "standby_plant.toml")


def test_the_worked_plant(plant):
    days_off = {*holidays.country_holidays("PL", years=[2027, 2028]), datetime.date(2027, 12, 31)}
    assert_workable(plant, days_off=days_off, limit=16)
    assert plant.summary["scheduled_availability"] >= 0.8 and sum(unit.count for unit in plant.problem.units) - 1 == 40


def test_the_worked_plant_as_json_is_a_design_again(plant, tmp_path):
    plant.write(tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_bytes())
    assert stored["rows"][0]["next_date"] == str(plant.rows[0]["next_date"])
    assert relnorm.evaluate(ROOT / "cases" / "standby_plant.toml", design=tmp_path / "plan.json").cost == plant.cost


def test_the_year_planner_has_every_job(plant, tmp_path):
    plant.write(tmp_path / "plan.xlsx")
    mondays, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Year planner"].iter_rows(values_only=True)
    marks = {"check": "c", "inspection": "I", "proof_test": "T", "age_replacement": "R"}
    wanted = {(job["name"], job["start"].isocalendar()[:2], marks[job["event"]]) for job in plant.tables["calendar"]}
    units = list(itertools.takewhile(lambda row: row[0] != "Crew hours", rows))
    shown = {
        (row[0], monday.isocalendar()[:2], mark)
        for row in units
        for monday, cell in zip(mondays[1:], row[1:], strict=True)
        for mark in cell or ""
    }
    assert shown == wanted and sum(rows[len(units)][1:]) == approx(
        sum(job["duration"] * job["crew"] for job in plant.tables["calendar"])
    )
    again = relnorm.evaluate(tmp_path / "plan.xlsx")
    assert again.tables["calendar"] == plant.tables["calendar"] and not warns(again, "column")
    drawn = plant.plot("year_planner").axes[0]
    assert sum(len(marks.get_offsets()) for marks in drawn.collections) == len({cell[:2] for cell in wanted})
    assert plant.plot("load").axes[0].patches[0].get_data().values.max() == plant.summary["peak_load"]


def test_jobs_that_fall_due_together_are_spread():
    result = judged([PUMP | {"name": f"n{number}"} for number in range(10)], working_days="Mon-Fri")
    assert max(assert_workable(result).values()) <= 7
    round_the_clock = judged([PUMP | {"name": f"n{number}"} for number in range(10)])
    assert len({job["start"] for job in round_the_clock.tables["calendar"]}) == 12


def test_overdue_work_is_first_the_longest_overdue_before_the_others():
    units = [PUMP | {"name": f"n{late}", "last_inspected": START - (365 + late) * DAY} for late in (5, 90, -3, 30)]
    result = judged(units, crew_hours_per_day=8)
    assert_workable(result, limit=8)
    assert [job["name"] for job in result.tables["calendar"] if job["event"] == "inspection"][:4] == [
        "n90",
        "n30",
        "n5",
        "n-3",
    ]
    assert result.tables["calendar"][0]["start"] == datetime.datetime(2027, 3, 1, 8)
    assert column(result, "next_date")[1] == START and warns(result, "Overdue")


def test_a_crew_that_is_too_small_is_told_by_how_much():
    units = [PUMP | {"name": f"n{number}", "checks": None, "check_interval": "1 week"} for number in range(12)]
    result = judged(units, crew_hours_per_day=2)
    load = assert_workable(result)
    short = sum(max(hours - 2, 0) for hours in load.values())
    least = sum(load.values()) - 2 * len(result.tables["crew_load"])
    assert result.summary["overtime"] == approx(short) and 0 < least <= short <= 1.05 * least
    assert warns(result, f"it is short of {short:g} crew hours")


def test_checks_more_often_than_working_days_are_left_out_and_that_is_said():
    result = judged([PUMP | {"checks": None, "check_interval": "1 day"}], working_days=5, calendar_span="4 weeks")
    assert len(result.tables["calendar"]) == 19 and warns(result, "Checks left out")
    crowded = judged(
        [PUMP | {"checks": None, "check_interval": "1 day", "count": 2, "k": 1}], working_days=5, calendar_span=400
    )
    assert warns(crowded, "keeps the jobs of “Pump” on separate days")


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"available_in_test": True, "check_time": 20},
        {"count": 3, "stagger": False, "failure_rate": None, "weibull_shape": 2, "weibull_scale": 2e4},
        {"architecture": "1oo2", "checks": None, "check_time": None},
    ],
)
def test_a_calendar_that_moves_next_to_nothing_has_the_plans_availability(more):
    result = judged([PUMP | {"inspection_time": 1} | more], working_days="Mon-Sun", working_hours="00:00-24:00")
    assert 1 - result.summary["scheduled_availability"] == approx(result.failure_probability, rel=0.02)


def simulated_down(unit, jobs, began, hours, rng, runs=12_000):
    """Whether each of many units is down at each of some hours. `jobs` are (start, end, is an inspection)."""
    clock, age, back, failed, missed = began, 0.0, np.full(runs, -np.inf), np.zeros(runs, bool), np.zeros(runs, bool)
    marks = sorted([*((hour, "look") for hour in hours), *((start, "start") for start, _, _ in jobs)])
    marks = sorted([*marks, *((end, "renew" if renews else "check") for _, end, renews in jobs)])
    is_in_job, down = False, []
    for hour, what in marks:
        if not is_in_job:
            exposed_from = age + np.clip(back - clock, 0, hour - clock)
            age += hour - clock
            hazard = (age / unit["weibull_scale"]) ** 2 - (exposed_from / unit["weibull_scale"]) ** 2
            fails = ~failed & (rng.random(runs) < -np.expm1(-hazard))
            failed, missed = failed | fails, missed | (fails & (rng.random(runs) < unit["miss_probability"]))
        clock = hour
        if what == "look":
            down.append(failed | (back > hour) | is_in_job)
        elif what == "check":
            back, failed = np.where(failed & ~missed, hour + unit["repair_time"], back), failed & missed
        elif what == "renew":
            age, back, failed, missed = 0.0, np.full(runs, -np.inf), np.zeros(runs, bool), np.zeros(runs, bool)
        is_in_job = is_in_job if what == "look" else what == "start"
    return np.array(down)


@pytest.mark.parametrize("group", [{}, {"count": 2, "k": 1, "inspection_time": 8}])
def test_the_scheduled_availability_against_a_simulation_of_the_calendar(group):
    """The units are overdue, so the figure runs from the start to the end of the first one's last cycle."""
    unit = {"name": "Unit", "weibull_shape": 2, "weibull_scale": 2500, "miss_probability": 0.3, "repair_time": 100}
    unit |= {"inspection_time": 30, "check_time": 2, "period": 2190, "checks": 2} | group
    unit |= {"last_inspected": START - 120 * DAY}
    result = judged([unit], working_days="Mon-Thu", calendar_span=8000, target=0.99)
    longer = judged([unit], working_days="Mon-Thu", calendar_span=12000)

    def hour_of(moment):
        return (moment - datetime.datetime(2027, 3, 1)) / HOUR

    began, slot = unit["inspection_time"] - 120 * 24, (2190 - unit["inspection_time"] + 2) / 3
    past_checks = [(began + number * slot - 2, began + number * slot, False) for number in (1, 2, 3)]
    times = [
        past_checks
        + [(hour_of(r[0]["start"]), hour_of(r[-1]["start"]) + r[-1]["duration"], r[0]["event"] != "check") for r in own]
        for _, own in sorted(whole_jobs(longer).items())
    ]
    hours, rng = (
        np.linspace(0, next(end for _, end, renews in times[0] if renews and end >= 8000), 3000),
        np.random.default_rng(0),
    )
    down = np.all([simulated_down(unit, own, began, hours, rng) for own in times], axis=0)
    assert 1 - result.summary["scheduled_availability"] == approx(down.mean(), rel=0.05)
    assert warns(result, "misses the target of 0.99")


@pytest.mark.parametrize("seed", range(6))
def test_a_small_levelling_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    work, first = rng.integers(1, 9, 7).astype(float), rng.integers(0, 3, 7)
    days = (first[:, None] + np.arange(3)).ravel()
    options = Options(np.repeat(np.arange(7), 3), {"cost": np.tile([1.0, 0.0, 1.0], 7)})
    placements = Placements(
        options,
        np.arange(22),
        days,
        np.repeat(work, 3),
        np.zeros(5, int),
        5,
        np.full(5, 8.0),
        *np.zeros((2, 5)),
        np.zeros(1),
    )
    every = [3 * np.arange(7) + steps for steps in itertools.product(range(3), repeat=7)]
    best = min(objective(placements, picks, np.arange(5)) for picks in every)
    assert objective(placements, level(placements, Control()), np.arange(5)) <= 1.021 * best


def test_uids_survive_a_new_title_and_new_dates(tmp_path):
    def uids(unit, **settings):
        judged([unit, PUMP | {"name": "Fan"}], **settings).write(tmp_path / "jobs.ics")
        events = Calendar.from_ical((tmp_path / "jobs.ics").read_bytes()).walk("VEVENT")
        assert len({str(event["uid"]) for event in events}) == len(events)
        return {str(event["uid"]) for event in events if "Pump" in event["summary"] and "status" not in event}

    assert uids(PUMP) == uids(PUMP | {"repair_cost": 5}, title="Other") == uids(PUMP, working_days="Tue-Sat")
    assert uids(PUMP) < uids(PUMP | {"inspection_time": 12}, working_days=5)
    assert not uids(PUMP) & uids(PUMP, start_date="2028-03-01")
    assert not uids(PUMP, calendar_id="North") & (uids(PUMP, calendar_id="South") | uids(PUMP))


def exported(path, units, **settings):
    judged(units, **settings).write(path)
    return {str(event["uid"]): event for event in Calendar.from_ical(path.read_bytes()).walk("VEVENT")}


@pytest.mark.parametrize("settings", [{}, {"calendar_id": "North; 1"}])
def test_a_later_export_prevails_and_cancels_the_jobs_that_were_dropped(tmp_path, settings):
    path = tmp_path / "jobs.ics"
    first = exported(path, [PUMP, PUMP | {"name": "Fan"}], **settings)
    for _ in range(2):
        later = exported(path, [PUMP], **settings)
        assert later.keys() == first.keys()
        assert all(later[uid]["sequence"] > event["sequence"] for uid, event in first.items())
        assert all((event.get("status") == "CANCELLED") == ("Fan" in event["summary"]) for event in later.values())


def test_an_export_cancels_nothing_of_another_plant_or_of_another_program(tmp_path):
    path = tmp_path / "jobs.ics"
    path.write_text("no calendar")
    for units, name in (([PUMP], None), ([PUMP | {"name": "Fan"}], "North"), ([PUMP | {"name": "Fan"}], "South")):
        assert not any("status" in event for event in exported(path, units, calendar_id=name).values())


def test_a_calendar_with_no_job_still_has_a_component(tmp_path):
    assert not exported(tmp_path / "jobs.ics", [PUMP], calendar_span=24)
    assert Calendar.from_ical((tmp_path / "jobs.ics").read_bytes()).subcomponents


@pytest.mark.parametrize(
    ("code", "day"), [("DE-Augsburg", "2028-08-08"), ("de-bayern", "2028-01-06"), ("gb-eng", "2028-04-17")]
)
def test_the_holidays_of_a_region(code, day):
    problem = InspectionProblem(units=[PUMP], start_date="2028-01-01", holidays=[code])
    assert datetime.date.fromisoformat(day) in problem.days_off(2028)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("uk", '"UA", or a code such as "GB-ENG"'),
        *((day, "is a day of the week") for day in ("Sun", "SAT", "Sa", "Sunday", "неділя")),
        ("May", "is not a country"),
        ("DE-Augsbrg", 'did you mean "Augsburg"?'),
    ],
)
def test_holidays_in_doubt(code, words):
    assert words in refusal(InspectionProblem, units=[PUMP], start_date="2028-01-01", holidays=[code])


def test_british_holidays_get_a_hint():
    assert warns(judged([PUMP], holidays=["GB"]), "GB-ENG") and not warns(judged([PUMP], holidays=["GB-ENG"]), "GB-")


def test_a_stagger_begins_with_a_fifth_of_a_period():
    unit = PUMP | {"count": 2, "k": 1, "checks": 0, "last_inspected": "2026-12-01"}
    jobs = [(job["name"], str(job["start"])) for job in judged([unit]).tables["calendar"]]
    assert jobs == [("Pump #1", "2027-09-19 00:00:00"), ("Pump #2", "2027-12-01 00:00:00")]


@pytest.mark.parametrize(
    ("given", "days", "hours"),
    [
        ({"working_days": "Пн–Пт"}, "Mon Tue Wed Thu Fri", None),
        ({"working_days": "Sun to Tue, thursday"}, "Mon Tue Thu Sun", None),
        ({"working_days": 6, "working_hours": 10}, "Mon Tue Wed Thu Fri Sat", "08:00-18:00"),
        ({"working_hours": "7.30 – 15:45"}, "", "07:30-15:45"),
        ({"working_hours": [datetime.time(6), datetime.time(14, 30)]}, "", "06:00-14:30"),
    ],
)
def test_ways_to_state_working_time(given, days, hours):
    problem = InspectionProblem(units=[PUMP], start_date=START, **given)
    assert (" ".join(problem.working_days or []), problem.working_hours) == (days, hours)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"working_days": [0, 1]}, "is not a day of the week"),
        ({"working_hours": "22:00-06:00"}, "is not one shift within a day"),
        ({"holidays": "XX"}, "is not a country or region"),
        ({"holidays": ["Ukraine"]}, 'or give the code of a country, such as "UA"'),
        ({"working_days": 5, "start_date": None}, "start_date: is missing"),
        ({"working_days": "Sun", "calendar_span": 48}, "has no working day"),
    ],
)
def test_refusals(settings, words):
    assert words in refusal(judged, [PUMP], **settings)
