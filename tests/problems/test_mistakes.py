"""A mistake in any field of a worked case gets an error, and that error brings no false ones with it."""

import pytest

import relnorm

CASES = [
    *("approach_lights", "fleet_readiness", "fuelling_system", "launch_complex", "plant_plan", "programme"),
    *("radars", "recovery_kit", "redundancy", "replenished_kit", "tank"),
]
PUMP = {"name": "Pump", "mtbf": 4000, "cost": 10}


def errors_in(kind, data):
    try:
        kind.build(data, "solve")
    except relnorm.CaseError as refusal:
        return [error.field for error in refusal.errors]
    return []


def with_cell(data, table, field, value):
    first, *others = data[table]
    return data | {table: [first | {field: value}, *others]}


@pytest.mark.parametrize("name", CASES)
def test_an_unreadable_cell_in_any_column_is_named(cases, name):
    problem = relnorm.load(cases / f"{name}.toml")
    data = problem.data()
    for table, row in problem.tables().items():
        for field in row.model_fields if data.get(table) else ():
            assert field in errors_in(type(problem), with_cell(data, table, field, [1, {}])), (table, field)


@pytest.mark.parametrize(
    ("mistake", "field"),
    [
        ({"target": 98}, "target"),
        ({"target": None}, "target"),
        ({"confidance": 0.9}, "confidance"),
        ({"target": None, "target_mtbf": 5000, "operating_time": None}, "operating_time"),
        ({"subsystems": [PUMP | {"count": "two", "k": 1, "standby": "cold"}]}, "count"),
    ],
)
def test_an_item_with_the_default_curve_is_not_asked_for_its_cost(mistake, field):
    case = {"target": 0.999, "operating_time": 8, "subsystems": [PUMP]}
    assert set(errors_in(relnorm.AllocationProblem, case | mistake)) == {field}


def test_a_wearing_item_is_asked_for_its_overhaul_period():
    pump = {"name": "Pump", "weibull_shape": 2, "weibull_scale": 9000, "cost": 10}
    case = {"target": 0.999, "operating_time": 8, "subsystems": [pump]}
    assert errors_in(relnorm.AllocationProblem, case) == ["overhaul_period"]


@pytest.mark.parametrize("has_rows", [False, True])
@pytest.mark.parametrize(
    ("table", "field"), [("basic_events", "failure_rate"), ("basic_events", "name"), ("upgrades", "cost")]
)
def test_one_bad_cell_of_a_tree_gives_one_error(cases, table, field, has_rows):
    data = relnorm.load(cases / "tank.toml").data() | ({} if has_rows else {"subsystems": []})
    assert errors_in(relnorm.AllocationProblem, with_cell(data, table, field, [1, {}])) == [field]


@pytest.mark.parametrize("field", ["period", "check_interval"])
def test_an_unreadable_period_or_interval_of_a_plan_is_named(cases, field):
    data = relnorm.load(cases / "inspection.toml").data()
    data = with_cell(with_cell(data, "units", "period", "1 year"), "units", "check_interval", "1 month")
    assert errors_in(relnorm.InspectionProblem, with_cell(data, "units", field, "soon")) == [field]
