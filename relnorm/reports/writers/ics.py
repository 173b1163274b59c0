"""A plan's jobs in the iCalendar format. Times float: they are local wherever the calendar is opened."""

import datetime
import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from icalendar import Calendar, Event, Timezone, TimezoneStandard

from relnorm.reports.answer import records_of
from relnorm.reports.document import Document
from relnorm.text import printable
from relnorm_formulations.errors import refuse
from relnorm_formulations.schema.rows import as_dict

_PRODUCT, _CALENDAR_ID = "-//relnorm//EN", "x-relnorm-calendar-id"
_UID_LENGTH = 32
_SEQUENCES_FROM = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)
"""A SEQUENCE counts the seconds since then, so that a later export prevails wherever it is written."""


def as_calendar(document: Document, path: Path) -> bytes:
    """The jobs that an earlier export at this path has, and the plan no longer does, are cancelled."""
    if "calendar" not in document.answer.tables:
        raise refuse("", "an .ics file needs a calendar: solve or evaluate an inspection case that has a start_date")
    settings, stamp = as_dict(document.problem), datetime.datetime.now(datetime.UTC)
    first_day, calendar_id = settings["start_date"], settings.get("calendar_id", "")
    calendar, events = Calendar(prodid=_PRODUCT, version="2.0"), list(_jobs(document, first_day, calendar_id))
    if calendar_id:
        calendar.add(_CALENDAR_ID, _digest(calendar_id))
    earlier, uids = _earlier_jobs(path, calendar_id, document.problem.names), {str(event["uid"]) for event in events}
    for job in earlier:
        if str(job["uid"]) not in uids and job.decoded("dtstart").date() >= first_day:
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


def _jobs(document: Document, first_day: datetime.date, calendar_id: str) -> Iterator[Event]:
    """A job's UID says only which it is, such as the third check of a unit in the calendar that starts on a given day.

    So a calendar program that reads a later export moves the job, and does not add a second one.
    """
    jobs_so_far = Counter[tuple[str, str]]()
    for job in records_of(document.answer.tables["calendar"]):
        event, day = Event(), job.get("job_day", 1)
        jobs_so_far[kind := (job["name"], job["event"])] += day == 1
        identity = [str(first_day), *kind, jobs_so_far[kind], day, *([calendar_id] if calendar_id else [])]
        event.add("uid", f"{_digest(identity)}@relnorm")
        event.add("dtstart", job["start"])
        event.add("duration", datetime.timedelta(minutes=max(round(job["duration"] * 60), 1)))
        summary = f"{document.language.word(job['event'])}: {printable(job['name'])}"
        event.add("summary", f"{summary} ({document.language.say('job_day_number', day=day)})" if day > 1 else summary)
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
