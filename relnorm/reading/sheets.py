"""Opens each file of a case once, and chooses the sheets that hold a table."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from relnorm.reading.account import Account, Column, Reason, SkippedSheet
from relnorm.reading.files.edits import Edit
from relnorm.reading.files.formats import read_grids
from relnorm.reading.files.grid import SHEET_NAME_MAX, Cell, Grid, count_filled
from relnorm.reading.header_rows import filled, find_header, read_columns
from relnorm.reading.notation.cells import text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.spellings import spellings
from relnorm.reading.notation.words import normal
from relnorm.reading.sources import Source
from relnorm.text import LANGUAGES, Language, catalogue, format_of
from relnorm_formulations.errors import refuse, suggestion
from relnorm_formulations.messages import Message, Place, Remedy

EVERY_SHEET = "*"
_EDITS_QUOTED = 5
_CLEAR_SCORE = 3
"""A sheet with this many of a table's headers could be that table, whatever the other sheets have."""


def sheet_named(table: str, grids: list[Grid]) -> Grid | None:
    """The visible sheet that has a table's name, in any of the three languages."""
    return next((grid for grid in grids if not grid.hidden and normal(grid.sheet) in spellings((table,))), None)


def is_result_sheet(grid: Grid) -> bool:
    """Whether it has the name of one of the tables that a result workbook holds."""
    keys = [key for key in catalogue("glossary") if format_of(key) == "table"]
    titles = (Language(code).name(key)[:SHEET_NAME_MAX] for key in keys for code in LANGUAGES)
    orders = tuple(f"{Language(code).name('order')} " for code in LANGUAGES)  # each goes on with its supplier
    return normal(grid.sheet) in map(normal, titles) or (grid.sheet or "").startswith(orders)


def columns_on(grid: Grid, headers: Headers) -> tuple[list[Column], int]:
    """At a glance: the columns by the main row of the header, and the row that follows it."""
    top = find_header(grid, headers)
    return ([], 0) if top is None else (read_columns(grid, [top], headers), top + 1)


def fields_on(grid: Grid, headers: Headers) -> set[str]:
    return {column.match.field for column in columns_on(grid, headers)[0] if column.match}


@dataclass
class Library:
    """The files of a case."""

    books: dict[Path, list[Grid]] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    """Those that were opened here, in full, so that a change of the working folder does not lose them."""
    look_alikes: dict[Grid, str] = field(default_factory=dict)
    """The sheets that were passed over although they have a table's headers, with that table's name."""
    every_grid: list[Grid] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    """Those that the case asks for."""
    replaced: dict[Edit, Cell] = field(default_factory=dict)
    """Those that have been made, each with what its cell held."""
    keeps_cells: bool = False
    """Whether the cells are wanted after the reading, to be shown."""

    def add(self, path: Path, grids: list[Grid]) -> None:
        self.every_grid += grids
        for grid in grids:
            grid.is_alone = len(grids) == 1
        if grids and grids[0].sheet is not None:
            self.books[path] = grids
        self.make_edits(grids)

    def make_edits(self, grids: list[Grid]) -> None:
        for grid in grids:
            self.replaced |= {edit: edit.apply(grid) for edit in self.edits if edit.is_for(grid)}

    def add_in_memory(self, grid: Grid) -> None:
        """A grid that is in no file. A source can then name it by its `path`."""
        self.every_grid.append(grid)
        self.books[grid.path] = [grid]

    def choose(self, source: Source, headers: Headers) -> list[Grid]:
        """The sheets asked for, or the one named after the table, or the only one that has its headers."""
        each_file = (replace(source, path=path) for path in (source.path, *source.more_paths))
        chosen = [grid for own in each_file for grid in self._choose(own, headers)]
        if empty := next((grid for grid in chosen if not any(map(filled, grid.rows))), None):
            asks = _ask_sheets(source.table, self.books.get(empty.path, []))
            raise refuse(empty.place, "is empty: fill in the table, or name another file or sheet", asks=asks)
        for grid in chosen:
            grid.decimal, grid.language = source.dialect.decimal, source.dialect.language
        return chosen

    def _choose(self, source: Source, headers: Headers) -> list[Grid]:
        if (grids := self.books.get(source.path)) is None:
            self.paths.append(source.path.absolute())
            self.add(source.path, grids := read_grids(source.path, source.dialect.encoding, headers.score))
        visible = [grid for grid in grids if not grid.hidden and any(map(filled, grid.rows))] or grids[:1]
        if not visible:
            raise refuse(source.path, "has no sheet with cells: check the file")
        if source.sheets == (EVERY_SHEET,):
            return _fitting(visible, headers, source)
        if source.sheets:
            return [_asked_for(name, grids, source) for name in dict.fromkeys(source.sheets)]
        if len(visible) == 1:
            return visible
        named = sheet_named(source.table, visible)
        fitting = [named] if named else _fitting(visible, headers, source)
        if len(fitting) > 1:
            remedy = Message(
                '{{ file = "{name}", sheet = "{sheet}" }}, or read them all with sheet = "*"',
                name=source.path.name,
                sheet=fitting[0].sheet,
            )
            raise refuse(
                source.path,
                "has {count} sheets that could be {table}: choose with {remedy}",
                count=len(fitting),
                table=source.table,
                remedy=remedy,
                asks=_ask_sheets(source.table, fitting),
            )
        self.note_look_alikes(fitting[0], source.table, headers)
        return fitting

    def note_look_alikes(self, chosen: Grid, table: str, headers: Headers) -> None:
        own = fields_on(chosen, headers)
        for grid in self.books.get(chosen.path, []):
            if grid is not chosen and not grid.hidden and own:
                shared = own & fields_on(grid, headers)
                if shared == own or len(shared) >= _CLEAR_SCORE:
                    self.look_alikes[grid] = table

    def close(self, account: Account) -> None:
        """Count the cells, account for the sheets that were not read, and let the cells go."""
        read = {section.grid for section in account.sections}
        for section in account.sections:
            section.count_cells()
        for grid in self.every_grid:
            if grid not in read and grid.sheet is not None and (cells := sum(map(count_filled, grid.rows))):
                reason = Reason.HIDDEN if grid.hidden else Reason.OTHER_SHEET
                account.skipped_sheets.append(SkippedSheet(grid, reason, cells))
                if grid in self.look_alikes and not is_result_sheet(grid):
                    table = self.look_alikes[grid]
                    own = {section.grid for section in account.sections if section.table == table}
                    alike = [
                        each for each in self.books[grid.path] if each in own or self.look_alikes.get(each) == table
                    ]
                    account.warn("sheet_unread", sheet=grid.sheet, table=table, asks=_ask_sheets(table, alike))
        self._account_for_edits(account)
        for grid in [] if self.keeps_cells else self.every_grid:
            grid.forget_cells()

    def _account_for_edits(self, account: Account) -> None:
        for file in dict.fromkeys(edit.file for edit in self.replaced):
            own = {edit: text_of(earlier) for edit, earlier in self.replaced.items() if edit.file == file}
            if deleted := [earlier for edit, earlier in own.items() if ":" in edit.cell and earlier]:
                account.assume("rows_deleted", file=file, names=deleted)
            cells = [edit for edit, earlier in own.items() if ":" not in edit.cell and (earlier or edit.value != "")]
            if len(cells) > _EDITS_QUOTED:
                account.assume("cells_edited", file=file, names=[edit.cell for edit in cells])
                continue
            for edit in cells:
                account.assume("cell_edited", file=file, cell=edit.cell, old=own[edit], new=text_of(edit.value))


def _ask_sheets(table: str, grids: list[Grid]) -> list[Remedy]:
    names = tuple(grid.sheet for grid in grids if grid.sheet)
    return [Remedy("sheet", names, table, Place(str(grids[0].path)))] if names else []


def _asked_for(name: str, grids: list[Grid], source: Source) -> Grid:
    found = [grid for grid in grids if grid.sheet == name] or [g for g in grids if normal(g.sheet) == normal(name)]
    if not found:
        names = [grid.sheet for grid in grids if grid.sheet]
        remedy = suggestion(name, names) if names else Message("remove the setting")
        raise refuse(
            source.path,
            'has no sheet "{name}": {remedy}',
            name=name,
            remedy=remedy,
            asks=_ask_sheets(source.table, grids),
        )
    return found[0]


def _fitting(grids: list[Grid], headers: Headers, source: Source) -> list[Grid]:
    """The sheets that have the most of a table's headers. With no headers to go by, that is all of them."""
    scores = [len(fields_on(grid, headers)) if source.header_rows != 0 else 1 for grid in grids]
    least = min(max(scores), 2 if source.sheets else _CLEAR_SCORE)
    return [grid for grid, score in zip(grids, scores, strict=True) if score >= least] if least else grids[:1]
