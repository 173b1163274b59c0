"""Tables in the order of a system's tree, and the outline of a fault tree."""

from dataclasses import replace

from relnorm.reports.sheets import Column, Sheet
from relnorm.reports.tree import Branch, pruned
from relnorm.text import Language

GATES_SHOWN, _GATE_LEVELS = 60, 12
_INDENT_MAX = 250
"""A spreadsheet indents no further."""
_SUMMED = ("cost", "group_cost", "risk_share")
"""The columns in which a shared row has its figure only once."""
IN_THE_TREE = ("name", "code", "arrangement", "cost", "group_cost")


def arrangement(branch: Branch, language: Language) -> str | None:
    """Such as "2 of 3", or the kind of a gate."""
    if branch.gate:
        return language.say(branch.gate, needed=branch.needed, count=branch.count)
    if branch.is_group or branch.count > 1:
        return language.say("k_of_n", needed=branch.needed, count=branch.count)
    return None


def marked_name(branch: Branch, language: Language) -> str:
    if branch.is_filler:
        return f"… {language.say('and_more', count=branch.left_out)}"
    name = branch.name or language.say("unnamed_gate")
    if branch.is_shared:
        name = language.say("shared_row", name=name)
    return f"{name} …" if branch.left_out else name


def as_tree(sheet: Sheet, branches: list[Branch], language: Language) -> Sheet:
    """A table that has a row for each name, or for each name at each stage."""
    cells = {column.key: column.values for column in sheet.columns}
    stages = cells.get("stage", [None] * len(sheet))
    row_of = {key: row for row, key in enumerate(zip(stages, cells["name"], strict=True))}
    lines = [(row_of[stage, branch.name], branch) for stage in dict.fromkeys(stages) for branch in branches]
    columns = []
    for column in sheet.columns:
        values: list[object]
        if column.key == "name":
            values = [marked_name(branch, language) for _, branch in lines]
        else:
            is_summed = column.key in _SUMMED
            values = [None if is_summed and branch.is_repeat else column.values[row] for row, branch in lines]
        columns.append(replace(column, values=values))
    columns = [column for column in columns if column.key != "is_group"]
    return replace(sheet, columns=columns, depths=[branch.depth for _, branch in lines])


def main_as_tree(sheet: Sheet, branches: list[Branch], language: Language) -> Sheet:
    """With how many members or units each row needs, which takes the place of their count."""
    sheet = as_tree(sheet, branches, language)
    needs = [arrangement(branch, language) for branch in branches]
    columns = [column for column in sheet.columns if column.key != "count"]
    place = 1 + any(column.key == "code" for column in columns)
    columns.insert(place, Column("arrangement", language.label("arrangement"), "text", needs))
    has_shared_costs = any(each.is_shared for each in branches) and any(each.key == "cost" for each in columns)
    return replace(sheet, columns=columns, footnote=language.say("shared_costs") if has_shared_costs else "")


def structure_of(main: Sheet, language: Language) -> Sheet:
    """Of the main table as a tree, only what tells how the system is built and what its parts cost."""
    columns = [column for column in main.columns if column.key in IN_THE_TREE]
    return replace(main, key="system_tree", title=language.name("system_tree"), columns=columns)


def outline_of(gates: list[Branch], language: Language, is_whole: bool = False) -> Sheet:
    shown = gates if is_whole else pruned(gates, GATES_SHOWN, _GATE_LEVELS, is_outline=True)
    columns = [
        Column("name", language.label("name"), "text", [marked_name(branch, language) for branch in shown]),
        Column("gate", language.say("heading_gate"), "text", [arrangement(branch, language) for branch in shown]),
        Column("event_label", language.label("event_label"), "text", [branch.label for branch in shown]),
        Column("failure_probability", language.label("probability"), "small", [each.probability for each in shown]),
    ]
    footnote = language.say("tree_cut") if any(branch.left_out for branch in shown) else ""
    filled = [each for each in columns if any(each.values)]
    depths = [min(branch.depth, _INDENT_MAX) for branch in shown]
    return Sheet("tree_gates", language.name("tree_gates"), filled, footnote, depths)
