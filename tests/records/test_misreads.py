"""Histories, lives and stray columns that could be misread in silence, or refused with no way forward."""

import datetime

import pytest
from pytest import approx

import relnorm
from tests.helpers import refusal, xlsx

PARTS = "Part,Price\nHub,40\nCam,75\n"
UNITS = 'units = [{ name = "Switch", replacement_cost = 1, repair_cost = 6 }]'
DAY_ZERO = datetime.date(1899, 12, 30)


def warned(problem):
    return " ".join(relnorm.solve(problem).warnings)


def observed(problem):
    return [(part.observed_demand, approx(part.observed_period / 730)) for part in problem.parts]


def monthly(*rows):
    months = [f"{2023 + at // 12}-{at % 12 + 1:02}" for at in range(len(rows[0].split(",")))]
    lines = (f"{name},9,{row}" for name, row in zip(("Hub", "Cam"), rows, strict=True))
    return "\n".join([f"Part,Price,{','.join(months)}", *lines])


BLANK_YEAR = monthly("0,2,0,1,,,,", "1,0,0,0,0,3,0,0")


def test_much_blank_in_a_history_needs_a_word(load):
    assert "“Hub” is blank" in warned(problem := load(BLANK_YEAR)) and observed(problem)[0] == (3, 4)
    assert "blank" not in warned(load(monthly("0,2,0,1,0,0,,0", "1,0,0,0,0,3,0,0")))
    assert "blank" not in warned(load(monthly("0,2,0,1,,", "1,0,0,3,,")))


@pytest.mark.parametrize(("meaning", "months"), [("zero", 8), ("unobserved", 4)])
def test_the_case_says_what_a_blank_means(load, meaning, months):
    no_zeros = monthly("1,0.5,0.5,1,,,,", "1,1,1,1,1,1,1,1")
    for problem in (
        load(BLANK_YEAR, f'parts = {{ file = "parts.csv", blanks = "{meaning}" }}'),
        load(no_zeros, f'history = {{ blanks = "{meaning}" }}'),
        load(PARTS, f'history = {{ file = "past.csv", blanks = "{meaning}" }}', past=BLANK_YEAR),
    ):
        assert observed(problem)[0] == (3, months) and "blank" not in warned(problem)
    assert "use 'zero' or 'unobserved'" in refusal(load, BLANK_YEAR, 'parts = { file = "parts.csv", blanks = "none" }')


def daily(first, last, step=1, form=str):
    days = [first + datetime.timedelta(at) for at in range(0, (last - first).days + 1, step)]
    return "Part,Date,Qty\n" + "".join(f"{name},{form(day)},1\n" for day in days for name in ("Hub", "Cam"))


def test_months_that_have_only_begun_count_by_their_days(load):
    issues = daily(datetime.date(2024, 1, 27), datetime.date(2024, 10, 3))
    assert observed(load(PARTS, 'history = "past.csv"', past=issues))[0] == (251, 8 + 8 / 31)
    sparse = daily(datetime.date(2024, 1, 20), datetime.date(2024, 10, 10), step=20)
    assert observed(load(PARTS, 'history = "past.csv"', past=sparse))[0] == (14, 10)


@pytest.mark.parametrize(("last", "is_doubted"), [("1", True), ("0,0", True), ("7", False)])
def test_a_last_column_with_little_demand_is_doubted(load, last, is_doubted):
    text = monthly(f"9,8,11,7,10,{last}", f"5,7,6,9,6,{last}")
    assert ("had only begun" in warned(load(text))) == is_doubted
    assert "had only begun" not in warned(load(text, 'history = { end = "2023-12-31" }'))


NUMBERED = [
    "Part,1,2,3,4\nHub,1,0,2,0\nCam,0,3,0,1",
    "Part,P01,P02,P03,P04\nHub,1,0,2,0\nCam,0,3,0,1",
    "Part,Period 4,Period 3,Period 2,Period 1\nHub,0,2,0,1\nCam,1,0,3,0",
    "Part,Period,Qty\nHub,1,1\nCam,2,3\nHub,3,2\nCam,4,1",
    "Period,Hub,Cam\n1,1,0\n2,0,3\n3,2,0\n4,0,1",
]


@pytest.mark.parametrize("text", NUMBERED)
def test_numbered_periods(load, text):
    problem = load(PARTS, 'history = { file = "past.csv", period = "2 months" }', past=text)
    assert observed(problem) == [(3, 8), (4, 8)] and not warned(problem)
    assert 'period = "1 month"' in refusal(load, PARTS, 'history = "past.csv"', past=text)


def test_numbered_periods_in_the_list_of_parts(load, cli, tmp_path):
    rows = [["Part", "Price", 1, 2, 3, 4], ["Hub", 4, 1, 0, 2, 0], ["Cam", 7, 0, 3, 0, 1]]
    assert 'period = "1 month"' in refusal(load, xlsx(rows), name="parts.xlsx")
    for settings in ('parts = { file = "parts.xlsx", period = "1 month" }', 'history = { period = "1 month" }'):
        assert observed(load(xlsx(rows), settings, name="parts.xlsx")) == [(3, 4), (4, 4)]
    assert "4 periods" in " ".join(cli("check", tmp_path / "case.toml").stdout.split())
    assert "is not the length" in refusal(load, BLANK_YEAR, 'history = { period = "1 week" }')


def test_dates_that_were_saved_as_serial_numbers(load):
    first, last = datetime.date(2024, 1, 1), datetime.date(2024, 6, 30)
    for form in (lambda day: (day - DAY_ZERO).days, lambda day: (day - DAY_ZERO).days + 0.75):
        problem = load(PARTS, 'history = "past.csv"', past=daily(first, last, form=form))
        assert observed(problem)[0] == (182, 6) and "days since 1900" in " ".join(relnorm.solve(problem).assumptions)
    for text in ("Part,45292,45323,45352\nHub,1,0,2\nCam,0,3,1", "Month,Hub,Cam\n45292,1,0\n45323,0,3\n45352,2,1"):
        assert observed(load(PARTS, 'history = "past.csv"', past=text)) == [(3, 3), (4, 3)]
    units = load(
        "Unit,MTBF (h),Last overhaul\nPump,9000,45292\n", head='kind = "inspection"\nunits = "parts.csv"'
    ).units
    assert units[0].last_inspected == [first]


def test_a_forecast_that_rests_on_one_issue_says_so(load, cli, tmp_path):
    text = warned(load(monthly("0,5,0,0", "1,0,2,0")))
    assert "“Hub”: the history has demand in only one period" in text and "Cam" not in text
    cli("solve", tmp_path / "case.toml", "--strict")


@pytest.fixture
def lives(load):
    def read(text, more=""):
        source = f'lives = {{ file = "parts.csv", defaults = {{ type = "Switch" }}{more} }}'
        return load(text, f"{source}\n{UNITS}", head='kind = "inspection"')

    return read


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("Status", "F", "S"),
        ("Failed", "T", "F"),
        ("Failed", "1.00", "0.00"),
        ("Censored", "0", "1"),
        ("Censored", "F", "T"),
        ("Suspended", "no", "yes"),
        ("Censored", "failed", "censored"),
    ],
)
def test_ways_to_mark_a_life(lives, header, failed, survived):
    problem = lives(f"Age (years),{header}\n3,{failed}\n4,{survived}\n")
    assert [life.failed for life in problem.lives] == [True, False]


def test_a_column_of_survivors_can_be_mapped_and_is_doubted_the_wrong_way_round(lives):
    assert not lives("Age (years),Cens\n3,1\n", ', columns = { Cens = "censored" }').lives[0].failed
    assert "marks a survivor" in warned(lives("Age (years),Censored\n3,1\n", ', columns = { Censored = "failed" }'))
    assert 'may mean "failed" or "false"' in refusal(lives, "Age (years),Failed\n3,F\n4,F\n")


@pytest.mark.parametrize("text", ["Age (years),Entry\n3,2", "Age,Entry (years)\n3,2", "Age,Entry\n3 years,2"])
def test_an_age_with_no_unit_takes_that_of_the_age_beside_it(lives, text):
    problem = lives(text.replace("\n", ",Failed\n") + ",1")
    assert (problem.lives[0].entry_age, problem.lives[0].age) == (2 * 8760, 3 * 8760)
    assert "states no unit, and is read in" in warned(problem)


@pytest.mark.parametrize("end", ["inf", "Inf", "∞", ""])
def test_an_interval_with_no_end_is_a_survivor(lives, end):
    problem = lives(f"From,To\n1,2\n3,{end}\n", ', columns = { From = "sound_age (h)", To = "age (h)" }')
    assert [(life.sound_age, life.age, life.failed) for life in problem.lives] == [(1, 2, True), (None, 3, False)]


FULL = "Part,Price,MTBF (h),Installed,Stock,{}\nHub,40,9000,2,0,{}\nCam,75,7000,3,1,{}\n"


@pytest.mark.parametrize(
    ("column", "is_warned"),
    [
        (("Duty factor", 0.5, 0.2), True),
        (("Hours per year", 3000, 4000), True),
        (("Reserved", 3, 0), True),
        (("Bin", 17, 18), False),
        (("Drawing no.", 17, 18), False),
        (("SAP", 4001237, 4001288), False),
        (("Line value", 80, 225), False),
    ],
)
def test_an_unread_column_of_figures_does_not_pass_strict(load, cli, tmp_path, column, is_warned):
    assert (column[0] in warned(load(FULL.format(*column), "systems = 1"))) == is_warned
    cli("check", tmp_path / "case.toml", "--strict", code=2 * is_warned)
    assert not warned(load(FULL.format(*column), f'systems = 1\ncolumns = {{ "{column[0]}" = "" }}'))


def test_unread_figures_in_a_history_and_in_a_log(load):
    issues = "Part,Date,Qty,Sent back,Value\nHub,2024-01-05,5,2,200\nHub,2024-06-09,1,0,40\n"
    assert "history: the numbers under “Sent back” are" in warned(load(PARTS, 'history = "past.csv"', past=issues))
    log = "Unit,Date,Breakdowns,Labour (h)\nSwitch,2024-01-05,3,8\nSwitch,2024-06-09,1,4\n"
    problem = load(log, f'log = "parts.csv"\n{UNITS}', head='kind = "inspection"')
    assert "log: the numbers under “Breakdowns” are" in warned(problem)


@pytest.mark.parametrize(
    ("typed", "is_warned"),
    [("switchover = 0.9", True), ('standby = "cold"', True), ("hot = true", True), ('note = "new"', False)],
)
def test_a_typed_key_that_is_no_field(load, typed, is_warned):
    rows = f'parts = [{{ name = "Hub", unit_cost = 4, mtbf = 9e3, installed = 1, stock = 0, {typed} }}]'
    assert ("is no field" in warned(load(None, rows))) == is_warned
    assert not warned(load(None, f'{rows}\ncolumns = {{ {typed.split()[0]} = "" }}'))


def test_two_materials_with_one_description_are_not_summed_in_silence(load):
    text = "Material,Text,Annual demand,Price\n10000001,SEAL,12,5\n10000002,SEAL,12,5\n"
    settings = 'parts = { file = "parts.csv", repeats = "sum", columns = { Text = "name" } }'
    assert "different part numbers under “Material”" in warned(load(text, settings))
    assert not warned(load(text.replace("10000001", "Rubber").replace("10000002", "Felt"), settings))
