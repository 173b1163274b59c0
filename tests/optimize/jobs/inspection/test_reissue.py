"""Planning again from a baseline."""

import json
import random

import pytest
from icalendar import Calendar

import relnorm
from relnorm import InspectionProblem
from tests.helpers import refusal, warns
from tests.optimize.jobs.inspection.test_calendar_limits import (
    DAY,
    SHUTDOWN,
    START,
    UNIT,
    assert_within_limits,
    days_of,
    judged,
    plant_under_limits,
    valves,
    working_time,
)

LATER = START + 91 * DAY


def dates_by_id(result):
    jobs = [job for job in result.tables["calendar"] if job.get("job_day", 1) == 1]
    return {(job["name"], job["event"], job["job_id"]): job["start"].date() for job in jobs}


def uids(result, path):
    result.write(path)
    events = Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    path.unlink()
    return {str(each["uid"]): (each["dtstart"].dt.date(), each.get("status")) for each in events}


def worked_as_issued(units, issue, until):
    """Each unit of a row has its own dates."""
    found = []
    for unit, row in zip(units, issue.problem.units, strict=True):
        for field, is_check in (("last_inspected", False), ("last_checked", True)):
            if field in unit:
                done = [[day for day in days_of(issue, name, is_check) if day < until] for name in row.unit_names]
                unit = unit | {field: [max([unit[field], *days]) for days in done]}
        found.append(unit)
    return found


def assert_changes_are_listed(before, after):
    old, new = dates_by_id(before), dates_by_id(after)
    first, last = after.problem.start_date, max(old.values())
    wanted = {key for key, day in old.items() if (day >= first or key in new) and new.get(key) != day}
    wanted |= {key for key, day in new.items() if key not in old and day <= last}
    lines = after.tables.get("calendar_changes", [])
    listed = {(each["name"], each["event"], each["job_id"]): each for each in lines}
    assert wanted <= listed.keys()
    assert all((each["issued_date"], each["new_date"]) == (old.get(key), new.get(key)) for key, each in listed.items())
    assert after.summary["jobs_kept"] == sum(new.get(key) == day for key, day in old.items())


@pytest.mark.parametrize("seed", range(4))
def test_nothing_moves_while_work_goes_as_issued_and_limits_hold_when_it_does_not(seed, tmp_path):
    draw = random.Random(seed)
    units, settings = plant_under_limits(draw), working_time(draw) | {"calendar_span": "1 year"}
    (first := judged(units, **settings)).write(path := tmp_path / "issue.json")
    again = judged(worked_as_issued(units, first, LATER), **settings, start_date=LATER, baseline=path)
    assert dates_by_id(again).items() >= {key: day for key, day in dates_by_id(first).items() if day >= LATER}.items()
    assert "calendar_changes" not in again.tables

    other = judged(plant_under_limits(random.Random(seed), LATER), **settings, start_date=LATER, baseline=path)
    assert_within_limits(other, LATER + 365 * DAY)
    assert_changes_are_listed(first, other)


@pytest.mark.parametrize(("suffix", "language"), [("json", "en"), ("xlsx", "uk")])
def test_what_forces_a_move_is_said_and_the_rest_keep_their_uids(suffix, language, tmp_path):
    quarterly = UNIT | {"period": "3 months", "last_inspected": "2026-11-10", "inspection_time": 10}
    units = [quarterly | {"name": name} for name in ("Kept", "Missed", "Holiday", "Replanned", "Gone")]
    units += valves("2026-09-08")
    settings = {"outages": [SHUTDOWN], "working_days": 5}
    (first := judged(units, **settings)).write(path := tmp_path / f"issue.{suffix}", lang=language)
    kept, _, holiday, replanned, _, valve = worked_as_issued(
        [unit | {"last_inspected": first.problem.units[at].last_inspected[0]} for at, unit in enumerate(units)],
        first,
        LATER,
    )
    units = [kept, units[1], holiday, replanned | {"period": "6 months"}, valve, UNIT | {"name": "New", "checks": 1}]
    again = judged(units, **settings, start_date=LATER, baseline=path, holidays=[days_of(first, "Holiday")[2]])
    assert_changes_are_listed(first, again)
    assert {(each["name"], each["reason"]) for each in again.tables["calendar_changes"]} - {
        ("Missed", "since_last_job")
    } == {
        ("Missed", "was_overdue"),
        ("Holiday", "not_a_working_day"),
        ("Replanned", "new_plan"),
        ("Gone", "unit_gone"),
        ("New", "none_was_issued"),
    }
    old, new = uids(first, tmp_path / "jobs.ics"), uids(again, tmp_path / "jobs.ics")
    assert all(uid in new for uid, (day, _) in old.items() if day >= LATER)
    assert sum(status == "CANCELLED" for _, status in new.values()) == 2 * again.summary["jobs_dropped"]

    again.write(tmp_path / "again.xlsx", lang=language)
    whole = relnorm.evaluate(tmp_path / "again.xlsx")
    assert all(whole.tables[key] == again.tables[key] for key in ("calendar", "calendar_changes"))


def test_an_issued_plan_does_not_change_for_a_trifle(tmp_path):
    def period(rate, **settings):
        unit = UNIT | {"period": None, "failure_rate": rate, "inspection_cost": 100, "downtime_cost": 1}
        result = relnorm.solve(InspectionProblem(units=[unit], checks_max=0, start_date=START, **settings))
        return result, result.rows[0]["period"]

    first, issued = period(1e-5)
    first.write(path := tmp_path / "issue.json")
    assert period(1.5e-5)[1] < issued == period(1.5e-5, baseline=path)[1] > period(1e-4, baseline=path)[1]


def test_a_result_with_no_job_ids_and_a_damaged_one(tmp_path):
    (first := judged([UNIT | {"checks": 3}], working_days=5)).write(path := tmp_path / "issue.json")
    stored = json.loads(path.read_bytes())
    for job in stored["tables"]["calendar"]:
        del job["job_id"]
    path.write_text(json.dumps(stored))
    again = judged([UNIT | {"checks": 3}], working_days=5, start_date=START + 20 * DAY, baseline=path)
    assert dates_by_id(again) == dates_by_id(first) and not warns(again, "verdue")
    stored["tables"]["calendar"][1]["start"] = "soon"
    path.write_text(json.dumps(stored))
    assert all(word in refusal(judged, [UNIT], baseline=path) for word in ("issue.json", "start", "soon"))
