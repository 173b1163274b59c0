"""How often a task is done, as planners write it: "6M", "quarterly", "twice a year" or «1 раз на 6 місяців»."""

import re

from relnorm.reading.files.grid import Cell

_UNITS = {"m": "months", "w": "weeks", "q": "quarters", "р": "years", "running hours": "h"}
_IN_ONE_WORD = {
    r"daily|щодня|щоденно|щодоби|ежедневно": "1 day",
    r"weekly|щотижня|щотижнево|еженедельно": "1 week",
    r"fortnightly": "2 weeks",
    r"monthly|щомісяця|щомісячно|ежемесячно": "1 month",
    r"quarterly|щокварталу|щоквартально|ежеквартально": "3 months",
    r"(?:semi|half)[ -]?(?:annual|annually|yearly)|щопівроку|півроку|півріччя|полгода|полугодие": "6 months",
    r"annual|annually|yearly|щороку|щорічно|ежегодно": "1 year",
}
_TIMES = re.compile(r"(?:(\d+) )?(once|twice|times?|раз[иа]?|разів) (?:an?|per|every|in|на|[ув]) (.+)")
_EVERY = re.compile(r"(?:every|each|кожн\w+|кожен|кажд\w+|через) (.+)")
_SPAN = re.compile(r"(\d[\d .,]*?)?[ -]?([^\W\d].*?)\.?")


def plain_unit(word: str) -> str:
    """Such as "M", which elsewhere might be metres or minutes."""
    return _UNITS.get(word.casefold().rstrip("."), word)


def plain_cycle(cell: Cell) -> Cell:
    """As a number and its unit. What is not understood stays as it is, to be refused as a number."""
    if type(cell) is not str:
        return cell
    text, times = " ".join(cell.casefold().split()), 1
    if often := _TIMES.fullmatch(text):
        text, times = often[3], int(often[1] or 1 + (often[2] == "twice"))
        text = re.sub(r"^год$", "year", text)  # nothing is done once an hour
    elif every := _EVERY.fullmatch(text):
        text = every[1]
    if not (span := _SPAN.fullmatch(text)) or not times:
        return cell
    count, unit = span[1], plain_unit(span[2])
    if usual := next((own for words, own in _IN_ONE_WORD.items() if re.fullmatch(words, unit)), None):
        size, unit = usual.split()
        if count and size != "1":
            return cell
        count = count or size
    elif not count and text == cell.casefold().strip():
        return cell
    count = count or "1"
    if times == 1:
        return f"{count} {unit}"
    return f"{int(count) / times:.9f} {unit}" if count.isdigit() else cell
