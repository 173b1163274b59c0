"""A maintenance system's exports: tasks, assets, work orders and readings, and the list that is given back."""

import datetime
import random
import tomllib
from pathlib import Path

import pytest
from pytest import approx

import relnorm
from relnorm_formulations.inspection.evidence import records_of
from tests.helpers import refusal, xlsx

MONTH, DAY = 730, 24
CASE = """kind = "inspection"
periods = ["1 month", "3 months", "6 months", "1 year", "2 years"]
readings = "readings.csv"
outages = [{ name = "Autumn", setup_cost = 0, period = "1 year" }]
[units]
file = "tasks.csv"
join = [{ file = "modes.csv" }, { file = "assets.csv" }]
[log]
file = "orders.csv"
end = 2024-12-31
where = { "System status" = "TECO" }
work_kinds = { PM01 = "failure", PM02 = "planned", PM03 = "on_condition" }
"""
FILES = {
    "tasks.csv": """MaintenancePlan,Functional Loc.,Equipment,Maint. item text,Cycle,Unit,Main WorkCtr,Work,\
Planned cost,Last completion,Legal max (days),System condition,Damage code
71,A-FAN,901,Vibration check,6,MON,ELEC,0.5,30,20.12.2024,,1,BRG
72,A-FAN,901,Renew V-belt,2190,H,MECH,3,200,15.01.2024,,1,BELT
73,A-XV,902,Partial stroke test,2,WK,ELEC,1,20,,31,1,FTC
74,A-XV,902,Full stroke test,1,YR,MECH,4,300,,730,0,FTC
75,A-TANK,903,Wall thickness survey,12,MON,MECH,2,150,,,1,CORR
76,A-HORN,904,Sounder test,30,DAY,ELEC,0.2,10,,,1,MUTE
""",
    "assets.csv": """Equipment,Description,Object type,Start-up date,Downtime cost/h,Run hours/yr
000901,Fan,FAN,01.01.2024,100,4380
000902,Valve,XV,20.01.2001,5,
000903,Tank,TANK,20.01.2001,500,
000904,Horn,HORN,20.01.2001,1,
""",
    "modes.csv": """Type,Failure mode,Repair cost,Repair time,P-F interval (days),Replacement cost,Miss probability
FAN,BRG,4000,24,50,600,
FAN,BELT,900,8,,,
XV,,800,8,,,0.3
HORN,,50,1,,,
""",
    "orders.csv": """Order,Order Type,Functional Loc.,Short text,Actual finish,System status,Damage code,MaintenancePlan
1,PM02,A-XV,Stroke,15.01.2024,TECO CNF,,74
2,PM02,A-HORN,Sounder test,15.01.2024,TECO CNF,,
3,PM01,A-FAN,Belt off,10.04.2024,TECO CNF,BELT,
4,PM03,A-FAN,Noisy bearing,19.07.2024,CLSD TECO,BRG,
5,PM02,A-FAN,Route,20.08.2024,TECO,,71
6,PM01,A-FAN,Paint the guard,21.08.2024,TECO CNF,,
7,PM01,A-FAN,Twice entered,22.08.2024,CRTD DLFL,BELT,
8,PM02,A-XV,Stroke,20.11.2024,TECO CNF,,73
9,PM02,A-HORN,Sounder test,20.11.2024,TECO CNF,,76
10,PM01,A-XV,Not yet begun,,REL PRT,FTC,
""",
    "readings.csv": "Measuring point,Equipment,Date,Reading,Unit,Lower limit\n"
    + "".join(f"North,903,15.06.{2020 + year},{wall},mm,4\n" for year, wall in enumerate([9, 8.8, 8.5, 8.4, 8.1])),
    "case.toml": CASE,
}


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Reads the plant, with each pair of texts replaced in whichever file has it."""
    monkeypatch.chdir(tmp_path)

    def read(*changes, **files):
        for old, _ in changes:
            assert any(old in text for text in FILES.values())
        for name, text in (FILES | files).items():
            for old, new in changes:
                text = text.replace(old, new)
            Path(name).write_text(text, encoding="utf-8")
        return relnorm.load("case.toml")

    return read


def told():
    found = relnorm.check("case.toml")
    return " ".join(found["warnings"]), " ".join(found["assumptions"])


def test_each_task_goes_to_the_fields_of_its_kind(plant):
    problem = plant()
    assert [each.name for each in problem.policies] == [
        "condition_monitoring",
        "age_replacement",
        "inspection",
        "residual_life",
        "inspection",
    ]
    bearing, belt, valve, _, horn = problem.units
    assert (bearing.inspection_cost, bearing.replacement_cost, bearing.policy) == (30, 600, None)
    assert (belt.name, belt.restoration_time, belt.replacement_cost) == ("A-FAN / BELT", 3, 200)
    assert belt.present_period == 6 * MONTH
    assert (valve.plan_number, valve.trade, valve.outage, valve.period_limit) == ("74", "MECH", "Autumn", 730 * DAY)
    assert (valve.check_plan_number, valve.check_trade, valve.check_cost) == ("73", "ELEC", 20)
    assert (valve.present_check_interval, valve.check_interval_limit) == (14 * DAY, 31 * DAY)
    assert MONTH in valve.check_intervals and horn.checks_max == 0
    assert {each.unit for each in problem.readings} == {"A-TANK / CORR"}
    warned, assumed = told()
    assert not warned and "taken as running hours" in assumed and "no failure mode: 1, for “A-FAN”" in assumed


def test_orders_reach_their_rows_in_running_hours(plant):
    problem = plant()

    def lives(name):
        own = (life for life in problem.lives if life.type == name)
        return [(life.sound_age and life.sound_age / 12, life.age / 12, life.failed) for life in own]

    assert lives("FAN / BELT") == [(None, 100, True), (None, 265, False)]
    assert lives("FAN / BRG") == [(200, 250, True), (None, 165, False)]
    bearing, belt, valve, _, horn = problem.units
    days = [bearing.last_inspected, bearing.last_replaced, belt.last_inspected, valve.last_inspected]
    assert [str(day)[5:] for (day,) in days] == ["12-20", "07-19", "04-10", "01-15"]
    assert valve.last_checked == horn.last_inspected == [datetime.date(2024, 11, 20)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Renew V-belt", "Service", 'line 3, column D: "Service" does not show what kind of task it is'),
        ("Renew V-belt", "Inspect and renew", 'task_kinds = { "Inspect and renew" = "…" }'),
        ("30,DAY", "30,", 'line 7, column E: "A-HORN / MUTE": cycle: has no unit'),
        ("2190,H", "2190,KM", 'line 3, column E: "A-FAN / BELT": cycle: in the column "Unit" beside it'),
        ("2,WK", "1,YR", "has several tasks (tasks.csv, lines 4–5)"),
        ("3,200,", "3,lots,", 'column I: "A-FAN / BELT": task_cost: "lots" is not a number'),
        ("FAN,BRG,4000,24,50", "FAN,BRG,4000,24,", 'taken as readings ("Vibration check")'),
        ("FAN,BELT,900,8,,", "FAN,BELT,900,8,,250", "replacement_cost: is stated twice"),
        ('where = { "System status" = "TECO" }', "", 'write where = { "System status" = ["CLSD", "TECO"] }'),
        ("CLSD TECO", "TECO DLFL", '{ not = "DLFL" }'),
        ("Damage code,MaintenancePlan", "Cause,MaintenancePlan", "the log does not say which of them failed"),
        ("[units]", "start_date = 2024-11-01\n[units]", "has a job on 2024-11-20, which is after the start_date"),
        ("8.1,mm", "0.32,in", 'is in "in", and an earlier reading of its point in "mm"'),
        ('period = "1 year" }', 'period = "1 year" }, { name = "Spring", setup_cost = 0 }', "there are several"),
    ],
)
def test_one_mistake_gives_one_message(plant, old, new, words):
    said = refusal(plant, (old, new))
    assert words in said and "\n" not in said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("000904,Horn", "000905,Pit,PIT,,,\n000904,Horn", "have no task, and so get no plan: 1 (“000905”)"),
        ("HORN,,50", "PUMP,,9,9,,,\nHORN,,50", "no row is of “PUMP”"),
        (",,,0.3", ",,,", "makes the full test pointless"),
        ("100,4380", "100,", "taken on the calendar"),
        ("TECO CNF,BELT", "TECO CNF,IMP", "not counted: 1, with “IMP”"),
        ("76,A-HORN", "77,A-FAN,901,Grease,1,MON,,,,,,,\n76,A-HORN", "“Grease”: taken as upkeep"),
        ("North,903,15.06.2020", "Top,901,15.06.2020,1,mm,4\nNorth,903,15.06.2020", "readings of “901” are not used"),
    ],
)
def test_nothing_is_passed_over_in_silence(plant, old, new, words):
    plant((old, new))
    assert words in told()[0]


def test_settings_explain_the_tasks_and_fill_only_the_rows_that_can_use_them(plant):
    settings = (
        'task_kinds = { service = "replacement" }\ndefaults = { pf_interval = 900, miss_probability = 0.1 }\n[log]'
    )
    changes = ("Renew V-belt", "Belt service"), (",24,50,", ",24,,"), (",,,0.3", ",,,"), ("[log]", settings)
    rows = plant(*changes, ("76,A-HORN", ",A-FAN,901,,,,,,90,,,,IMP\n76,A-HORN")).units
    assert [(unit.pf_interval, unit.miss_probability) for unit in rows[:3]] == [(900, 0), (None, 0), (None, 0.1)]
    assert (rows[4].name, rows[4].present_period, rows[5].miss_probability) == ("A-FAN / IMP", 0, 0)


def test_a_sheet_of_settings_explains_a_task_whose_text_has_a_full_stop(plant):
    plant(**{"plain.csv": "Asset,Task,Cycle (days),Cost,MTBF\nFan,Ann. service,365,50,9000"})
    settings = {"kind": "inspection", "units.file": "plain.csv", "units.task_kinds.Ann. service": "test"}
    Path("case.xlsx").write_bytes(xlsx(settings.items()))
    assert relnorm.load("case.xlsx").units[0].policy == "inspection"


def written_back(problem, **pins):
    rows = [unit.model_dump(exclude_unset=True) for unit in problem.units]
    case = Path("case.toml").read_text(encoding="utf-8")
    today = {row["name"]: f"period = {row['present_period']}" for row in rows}
    lines = [f'"{name}" = {{ {pins.get(name.split()[-1], design)} }}' for name, design in today.items()]
    Path("case.toml").write_text("\n".join([case, "[pins]", *lines]), encoding="utf-8")
    (result := relnorm.solve("case.toml")).write_back("back.csv")
    result.write("result.xlsx")
    assert relnorm.evaluate("result.xlsx").cost == approx(result.cost)
    return Path("back.csv").read_text(encoding="utf-8").splitlines()


def test_the_list_comes_back_with_each_cycle_on_its_own_line(plant):
    pins = {"BRG": "period = 8760, by_age = true", "BELT": "period = 8760", "MUTE": 'period = "2 weeks"'}
    header, *lines = written_back(plant(), FTC='period = "2 years", check_interval = "1 month"', **pins)
    assert header.endswith("Damage code,Change")
    assert [(*cells[:1], *cells[3:6], cells[-1]) for cells in (line.split(",") for line in lines)] == [
        ("71", "Vibration check", "0", "MON", "Dropped in favour of the new task"),
        ("72", "Renew V-belt", "4380", "H", ""),
        ("73", "Partial stroke test", "1", "MON", ""),
        ("74", "Full stroke test", "2", "YR", ""),
        ("76", "Sounder test", "14", "DAY", ""),
        ("", "Replace at this age", "12", "MON", "New task"),
    ]


def test_maximo_exports_give_each_mode_its_own_law(plant):
    rng, first = random.Random(1), datetime.date(2015, 1, 13)
    tasks, orders = ["PMNUM,DESCRIPTION,ASSETNUM,LOCATION,STATUS,FREQUENCY,FREQUNIT,ESTDUR,ESTCOST,DOWNTIME"], []
    for pump in range(11400, 11500):
        tasks += [f"S{pump},Seal change-out,{pump},BR1,ACTIVE,2,YEARS,4,900,N"]
        tasks += [f"V{pump},Vibration route,{pump},BR1,ACTIVE,4,WEEKS,0.5,20,N"]
        orders += [(0, f"Route,{pump},PM,V{pump},")]
        for code, shape, scale, age in (("LEAK", 2.5, 900, 730), ("NOISE", 1.3, 1300, 1e9)):
            day = 0
            while (day := day + min(life := rng.weibullvariate(scale, shape), age)) < 3650:
                if code == "NOISE" and life > 60 and rng.random() < 0.8:
                    orders += [(day := day - rng.uniform(0, 60), f"Bearing,{pump},PDM,,{code}")]
                else:
                    orders += [(day, f"Seal,{pump},CM,,{code}" if life < age else f"Seal,{pump},PM,S{pump},")]
    lines = [f"{first + datetime.timedelta(int(day)):%m/%d/%y} 3:15 PM,{rest},CLOSE" for day, rest in sorted(orders)]
    case = """kind = "inspection"
        units = { file = "tasks.csv", join = "modes.csv", defaults = { type = "Pump", repair_cost = 4000 } }
        log = { file = "orders.csv", work_kinds = { PM = "planned", PDM = "on_condition" } }"""
    files = {
        "case.toml": case,
        "tasks.csv": "\n".join(tasks),
        "modes.csv": "Task,Problem code,P-F interval (days)\nSeal change-out,LEAK,\nVibration route,NOISE,60",
        "orders.csv": "\n".join(["ACTFINISH,DESCRIPTION,ASSETNUM,WORKTYPE,PMNUM,PROBLEMCODE,STATUS", *lines]),
    }
    problem = plant(**files)
    assert len(problem.units) == 200 and problem.units[1].name == "11400 / NOISE"
    fits = {name: record.estimates for name, record in records_of(problem).items()}
    assert fits["Pump / LEAK"].weibull.shape == approx(2.5, rel=0.2)
    assert fits["Pump / NOISE"].weibull.shape == approx(1.3, rel=0.2)


def test_a_ukrainian_schedule_has_its_cycles_in_words(plant):
    tasks = """Графік ППР

№ з/п;Найменування обладнання;Інв. №;Вид робіт;Періодичність;Трудомісткість, люд.-год;Вартість, грн;Потребує зупинки
1;Насос;0041;Заміна ущільнення;1 раз на 2 роки;6,0;12 000,00;ні
2;Насос;0042;Перевірка АВР;щоквартально;0,5;400,00;ні
3;Клапан;0043;Випробування;2 рази на рік;4,0;2 500,00;так
"""
    laws = "Інв. №;Параметр форми;Параметр масштабу, міс\n41;3;40\n42;1;90\n43;1;90"
    case = """kind = "inspection"
        units = { file = "tasks.csv", join = [{ file = "modes.csv" }], defaults = { repair_cost = 50000 } }"""
    problem = plant(**{"case.toml": case, "tasks.csv": tasks, "modes.csv": laws})
    assert [(unit.present_period / MONTH, bool(unit.outage)) for unit in problem.units] == [
        (24, False),
        (3, False),
        (6, True),
    ]
    assert written_back(problem, АВР='period = "2 months"')[-1] == "2;Насос;0042;Перевірка АВР;2 місяці;0,5;400,00;ні"


@pytest.mark.parametrize(
    ("header", "settings", "names"),
    [
        ("Asset,Type,Model", "", ["P1", "P2"]),
        ("Equipment,Failure mode,Model", "", ["P1", "P2"]),
        ("Asset,Type,Name", "", ["m", "n"]),
        ("Asset,Failure mode,Model", ', repeats = "sum"', ["P1"]),
        ("Equipment,Failure mode,Remark", ", defaults = { crew = 1 }", ["P1 / a", "P1 / b"]),
    ],
)
def test_a_plain_table_is_named_by_its_assets_unless_they_repeat(plant, header, settings, names):
    table = f"{header},MTBF\nP1,a,m,1000\n{'P1' if settings else 'P2'},b,n,1000"
    problem = plant(**{"case.toml": f'kind = "inspection"\nunits = {{ file = "a.csv"{settings} }}', "a.csv": table})
    assert problem.names == names and (problem.units[0].mode is None or "sum" not in settings)


def test_a_log_with_only_texts_is_not_all_taken_for_failures(plant):
    log = "Equipment,Date,Task\nA-XV,2024-01-15,Overhaul"
    said = refusal(plant, ('where = { "System status" = "TECO" }', ""), **{"orders.csv": log})
    assert '"Overhaul" would count as a failure' in said


def test_a_draft_reads_the_list_as_the_case_does(plant, cli):
    wanted = plant().units
    cli("new", "inspection", "draft.toml", "--from", "tasks.csv")
    drafted = tomllib.loads(Path("draft.toml").read_text(encoding="utf-8"))
    assert "target" not in drafted and "1 week" in drafted["periods"] and drafted["check_intervals"]
    columns = "".join(f'"{header}" = "{field}"\n' for header, field in drafted["units"]["columns"].items())
    assert plant(("[log]", f"[units.columns]\n{columns}[log]")).units == wanted
