"""When a file is replaced, the work that was done on it follows its rows and its columns into the new one."""

from dataclasses import dataclass

from relnorm.app.work.case import Case
from relnorm.app.work.editing import delete_rows, put_cells
from relnorm.app.work.reading import Reading, TableReading
from relnorm.app.work.tables import Table, tables_of
from relnorm.reading.files.grid import column_number, letters
from relnorm_formulations.messages import Note


def carry_over(before: Case, case: Case, file: str, reading: Reading) -> list[Note]:
    """`case` has the new file. Where that has changed a cell too, the file prevails, and a note says so."""
    edited, unedited = _by_sheet(before, file), before.copy()
    for own in (unedited, case):
        own.put(("edits",), [edit for edit in own.edits if edit.get("file") != file] or None)
    case.typed = [cell for cell in case.typed if cell[0] not in {table.key for table in edited.values()}]
    saved, new, lost = _by_sheet(unedited, file), _by_sheet(case, file), []
    for sheet, table in edited.items():
        successor = new.get(sheet) or (next(iter(new.values())) if len(new) == len(edited) == 1 else Table(file))
        moves = _Moves(saved[sheet], successor, reading.of(table))
        lost += moves.make(case, table)
        if entry := reading.entry_of(case, table):
            moves.follow_columns(entry.keys)
            if entry.sheets == [sheet] and successor.sheet:
                entry.keys["sheet"] = successor.sheet
    notes = [Note("app_file_replaced", file=file)]
    return [*notes, Note("app_edits_lost", file=file, names=lost)] if lost else notes


def _by_sheet(case: Case, file: str) -> dict[str | None, Table]:
    return {table.sheet: table for table in tables_of(case) if table.name == file and table.fields is None}


@dataclass
class _Moves:
    """Where the lines and the columns of a saved table are in its successor."""

    old: Table
    new: Table
    reading: TableReading

    def __post_init__(self) -> None:
        self.header = (self.reading.header_lines or [min(self.old.rows, default=1)])[-1]
        titles = self.old.rows.get(self.header, [])
        self.new_header = max(self.new.rows, key=lambda line: len(set(titles) & set(self.new.rows[line])), default=1)
        new_titles = self.new.rows.get(self.new_header, [])
        self.columns = {
            at: new_titles.index(own) for at, own in enumerate(titles) if own and new_titles.count(own) == 1
        }
        if len(titles) == len(new_titles) and all(at == to for at, to in self.columns.items()):
            self.columns = {at: at for at in range(len(titles))}  # a header may have been corrected
        self.names = self.reading.column_of("name", "equipment") or 0
        self._by_cells, self._by_name = dict[tuple[str, ...], list[int]](), dict[str, list[int]]()
        for line in self.new.rows:
            self._by_cells.setdefault(tuple(self.new.cell(line, to) for to in self.columns.values()), []).append(line)
            self._by_name.setdefault(self.new.cell(line, self.columns.get(self.names, self.new.width)), []).append(line)
        self._by_name.pop("", None)

    def line(self, old: int, name_now: str) -> int | None:
        """The line with the same cells, or else the only one with the same name."""
        if old == self.header:
            return self.new_header
        same = self._by_cells.get(tuple(self.old.cell(old, at) for at in self.columns), []) if self.columns else []
        names = [self.old.cell(line, self.names) for line in self.old.rows]
        is_named_once = names.count(self.old.cell(old, self.names)) <= 1
        named = self._by_name.get(self.old.cell(old, self.names)) or self._by_name.get(name_now, [])
        found = [old] if old in same else same or (named if is_named_once else [])
        return found[0] if len(found) == 1 else None

    def make(self, case: Case, edited: Table) -> list[str]:
        """Returns the cells whose edits have no place, or that the new file has changed otherwise."""
        added = sorted({column for _, column in edited.edited if column >= self.old.width})
        titles = self.new.rows.get(self.new_header, [])
        columns, width, last = dict(self.columns), self.new.width, self.new.last_line
        for at in added:
            title = edited.cell(self.header, at)
            columns[at], width = (titles.index(title), width) if title and title in titles else (width, width + 1)
        lines: dict[int, int | None] = {}
        for line in sorted({line for line, _ in edited.edited}):
            lines[line] = self.line(line, edited.cell(line, self.names))
            if lines[line] is None and line not in self.old.rows and self.new.rows:
                last = lines[line] = last + 1
        cells, lost = [], []
        for line, column in sorted(edited.edited):
            text, to_line, to_column = edited.cell(line, column), lines[line], columns.get(column)
            if (
                to_line
                and to_column is not None
                and self.new.cell(to_line, to_column) in (self.old.cell(line, column), text)
            ):
                cells.append((to_line, to_column, text))
            else:
                lost.append(f"{letters(column)}{line} = {text}")
        if self.new.rows:
            put_cells(case, self.new, cells)
            deleted = (self.line(line, "") for line in self.old.rows if line not in edited.rows)
            delete_rows(case, self.new, list(filter(None, deleted)))
        return lost

    def follow_columns(self, keys: dict[str, object]) -> None:
        """A field that was given by a letter or by a header stays with its column, and goes if that has gone."""
        if not isinstance(stated := keys.get("columns"), dict):
            return
        titles, new_titles = self.old.rows.get(self.header, []), self.new.rows.get(self.new_header, [])
        by_letter = {letters(at): self.columns.get(at) for at in range(self.old.width)}
        keys["columns"] = followed = dict[str, object]()
        for key, field in stated.items():
            if key in by_letter and key not in titles:
                to = by_letter[key]
                is_same = to is not None and self.old.cell(self.header, column_number(key)) == self.new.cell(
                    self.new_header, to
                )
                followed |= {letters(to or 0): field} if is_same or not self.reading.header_lines else {}
            elif key not in titles or key in new_titles:
                followed[key] = field
