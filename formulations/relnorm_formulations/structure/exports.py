"""The nodes of oxidd's diagrams as arrays. It gives them all at once only as a file, with a line for each."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relnorm_formulations.arrays import Ints


class Exported(NamedTuple):
    """Nodes are known by their numbers in the file, which counts from 1 and begins with the constants."""

    constants: list[int]
    """What each stands for."""
    number: Ints
    """Of each other node. Its children have lower ones."""
    tested: Ints
    """The place of its variable in the manager's order."""
    if_true: Ints
    if_false: Ints
    roots: list[int]


def exported(functions: list[Any], constants: Mapping[str, int]) -> Exported:
    """`constants` are by the letters that the file has for them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        functions[0].manager.export_dddmp(path, functions, ascii=True)
        head, _, body = path.read_text(encoding="ascii").partition(".nodes\n")
    header = {words[0]: words[1:] for words in map(str.split, head.splitlines()) if words}
    lines = body.partition(".end")[0].split("\n", len(constants))
    found = [constants[letter] for line in lines[: len(constants)] for letter in constants if f" {letter} " in line]
    rows = np.fromstring("\n".join(lines[len(found) :]), dtype=np.int64, sep=" ").reshape(-1, 4)
    places = np.array(header.get(".ids", []), dtype=np.int64)  # the rows number only the variables that matter
    return Exported(found, rows[:, 0], places[rows[:, 1]], rows[:, 2], rows[:, 3], list(map(int, header[".rootids"])))
