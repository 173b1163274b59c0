"""A plan's jobs in the iCalendar format. Times float: they are local wherever the calendar is opened."""

import datetime
import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from icalendar import Calendar, Event, Timezone, TimezoneStandard

from relnorm.reports.answer import records_of
from relnorm.reports.document import Document
from relnorm.text import Language, printable
from relnorm_formulations.errors import refuse
from relnorm_formulations.inspection.problem import InspectionProblem
from relnorm_formulations.schema.rows import as_dict

_PRODUCT, _CALENDAR_ID = "-//relnorm//EN", "x-relnorm-calendar-id"
_UID_LENGTH = 32
_LABELS = ("asset", "task", "trade", "plan_number", "outage")
_SEQUENCES_FROM = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)
"""A SEQUENCE counts the seconds since then, so that a later export prevails wherever it is written."""


def as_calendar(document: Document, path: Path) -> bytes:
    """Jobs of the baseline, or of an earlier export at this path, are cancelled if the plan no longer has them."""
    problem, stamp = document.problem, datetime.datetime.now(datetime.UTC)
    if "calendar" not in document.answer.tables or not isinstance(problem, InspectionProblem):
        raise refuse("", "an .ics file needs a calendar: solve or evaluate an inspection case that has a start_date")
    calendar, calendar_id = Calendar(prodid=_PRODUCT, version="2.0"), problem.calendar_id or ""
    if calendar_id:
        calendar.add(_CALENDAR_ID, _digest(calendar_id))
    events = list(_events(records_of(document.answer.tables["calendar"]), document.language, calendar_id))
    earlier, uids = _earlier_jobs(path, calendar_id, problem.names), {str(event["uid"]) for event in events}
    issued = [as_dict(job) | {"start": job.moment} for job in sorted(problem.issued_jobs, key=lambda job: job.moment)]
    for job in (*earlier, *_events(issued, document.language, calendar_id)):
        if str(job["uid"]) not in uids and job.decoded("dtstart").date() >= problem.start_date:
            uids.add(str(job["uid"]))
            kept = {key: job[key] for key in ("uid", "dtstart", "duration", "summary")}
            events.append(Event(**kept, status="CANCELLED"))
    sequence = max(int((stamp - _SEQUENCES_FROM).total_seconds()), 0, *(job.get("sequence", 0) + 1 for job in earlier))
    for event in events:
        event.add("dtstamp", stamp)
        event.add("sequence", sequence)
        calendar.add_component(event)
    if not events:
        calendar.add_component(_utc())
    return calendar.to_ical()


def _events(jobs: Iterable[dict[str, Any]], language: Language, calendar_id: str) -> Iterator[Event]:
    """A UID says only which job it is, such as a unit's third check in the calendar that first had it.

    So a calendar program that reads a later export moves the job, and does not add a second one.
    """
    days_so_far = Counter[tuple[str, str, str]]()
    for job in jobs:
        days_so_far[key := (job["name"], job["event"], job["job_id"])] += 1
        (first_day, _, number), day, event = job["job_id"].partition("/"), days_so_far[key], Event()
        identity = [first_day, job["name"], job["event"], int(number) if number.isdecimal() else number, day]
        event.add("uid", f"{_digest([*identity, calendar_id] if calendar_id else identity)}@relnorm")
        event.add("dtstart", job["start"])
        event.add("duration", datetime.timedelta(minutes=max(round(job.get("duration", 0) * 60), 1)))
        labels = {key: printable(str(job[key])) for key in _LABELS if job.get(key)}
        summary = f"{labels.get('task') or language.word(job['event'])}: {printable(job['name'])}"
        event.add("summary", f"{summary} ({language.say('job_day_number', day=day)})" if day > 1 else summary)
        if labels:
            event.add("description", "\n".join(f"{language.name(key)}: {text}" for key, text in labels.items()))
        if "asset" in labels:
            event.add("location", labels["asset"])
        if "trade" in labels:
            event.add("categories", [labels["trade"]])
        yield event


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_UID_LENGTH]


def _earlier_jobs(path: Path, calendar_id: str, names: list[str]) -> list[Event]:
    """Those of the file that is to be replaced, if relnorm wrote it for this plant: by its id, or else by a unit."""
    try:
        calendar = Calendar.from_ical(path.read_bytes() if path.is_file() else b"")
        jobs = [job for job in calendar.walk("VEVENT") if job.decoded("dtstart").date() and job["duration"]]
        units = {str(job["summary"]).partition(": ")[2].rsplit(" #", 1)[0] for job in jobs if job["uid"]}
    except (OSError, ValueError, KeyError, AttributeError):
        return []
    if calendar.get("prodid") != _PRODUCT:
        return []
    if _CALENDAR_ID in calendar:
        return jobs if str(calendar[_CALENDAR_ID]) == _digest(calendar_id) else []
    return [] if units.isdisjoint(map(printable, names)) else jobs


def _utc() -> Timezone:
    """A calendar must have some component, and a time zone adds no job."""
    zone, standard = Timezone(tzid="UTC"), TimezoneStandard()
    standard.add("dtstart", datetime.datetime(1970, 1, 1))
    standard.add("tzoffsetfrom", datetime.timedelta(0))
    standard.add("tzoffsetto", datetime.timedelta(0))
    zone.add_component(standard)
    return zone
