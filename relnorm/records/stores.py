"""What is particular to a store's exports: which words their headers have, and what must not be added up."""

from collections.abc import Iterable, Mapping, Sequence

from relnorm.reading.account import Account, Column, Reason
from relnorm.reading.files.grid import Grid
from relnorm.reading.notation.cells import BLANKS, text_of
from relnorm.reading.notation.headers import Headers
from relnorm.reading.notation.names import without_zeros
from relnorm.reading.notation.spellings import Export
from relnorm.reading.notation.words import is_usual_for, normal, place_among
from relnorm.reading.sheets import columns_on, fields_on
from relnorm.reading.table import Table
from relnorm.reading.values import word_of
from relnorm_formulations.kit.tables import MIN_MAX, Part
from relnorm_formulations.messages import Remedy


def is_min_max(strategy: object) -> bool:
    return isinstance(strategy, str) and normal(word_of("strategy", Part, strategy)) == normal(MIN_MAX)


def says_min_max(grid: Grid, headers: Headers) -> bool:
    """Whether a column of strategies does."""
    columns, body = columns_on(grid, headers)
    own = [column.index for column in columns if column.matched_field == "strategy"]
    return any(map(is_min_max, {grid.cell(row, at) for at in own for row in range(body, len(grid.rows))}))


def export_of_list(grid: Grid, mapped: Mapping[str, str], is_store: bool) -> Export | None:
    """For a list that is joined. Outside a store, it takes a store's headers only if it would give nothing else."""
    if not is_store:
        plain, of_a_store = (fields_on(grid, Headers(Part, mapped, export=each)) for each in (None, Export.STORE))
        if plain - {"name"} or not of_a_store - {"name"}:
            return None
    columns, _ = columns_on(grid, Headers(Part, mapped, export=Export.ORDERS))
    has_orders = any(column.matched_field == "on_order" for column in columns)
    is_by_order = any(is_usual_for("order_number", column.title) for column in columns)
    return Export.ORDERS if has_orders and is_by_order else Export.STORE


class Mixtures:
    """Gathers the plants and the units of measure in which each part is met, in any file."""

    def __init__(self) -> None:
        self.met: dict[str, dict[object, dict[str, tuple[Table, Column]]]] = {}

    def note(self, table: Table, rows: Iterable[int]) -> None:
        rows, names = list(rows), table.fields.get("name")
        for sort in ("plant", "storeroom", "measure"):
            if names and (column := _column_of(table, sort)):
                cells, by_name = table.carried[column.title], self.met.setdefault(sort, {})
                for name, cell in dict.fromkeys((names[row], cells[row]) for row in rows):
                    if (text := text_of(cell)) not in BLANKS:
                        text = "" if is_usual_for("piece", text) else normal(text).lstrip("0")
                        by_name.setdefault(without_zeros(name), {}).setdefault(text, (table, column))

    def report(self, families: Sequence[Sequence[str]], account: Account) -> None:
        """Each family is the name of a part, and its old numbers."""
        for sort, by_name in self.met.items():
            names, columns = [], dict[Column, Table]()
            for family in families:
                met = {text: own for name in family for text, own in by_name.get(without_zeros(name), {}).items()}
                if len(met) > 1:
                    names.append(family[0])
                    columns |= {column: table for table, column in met.values()}
            if names:
                asks = [table.ask(f'columns."{column.title}"') for column, table in columns.items()]
                if sort != "measure":
                    asks += [_ask_where(table, column) for column, table in columns.items()]
                titles = list(dict.fromkeys(column.title for column in columns))
                account.warn(
                    "units_mixed" if sort == "measure" else "plants_mixed", names=names, columns=titles, asks=asks
                )


def _ask_where(table: Table, column: Column) -> Remedy:
    section = next(each for each in table.sections if column in each.columns)
    return section.ask(f'where."{column.title}"', sorted(section.first_rows(column).keys() - {""}))


def _column_of(table: Table, sort: str) -> Column | None:
    """The unit of entry is that of the quantities only where they say so."""
    own = [each for each in table.file_columns if each.title in table.carried and is_usual_for(sort, each.title)]
    is_as_entered = any(each.field == "issued" and "entry" in normal(each.title) for each in table.file_columns)
    own.sort(key=lambda each: (is_as_entered != ("entry" in normal(each.title)), place_among(sort, each.title)))
    return own[0] if own and own[0].reason != Reason.LEFT_OUT else None
