from functools import partial

from generate.catalogue import CATALOGUE, ROOT, catalogue
from generate.reference import reference
from generate.stubs import stub
from relnorm_formulations.schema.problem import Kind

FILES = {
    CATALOGUE: catalogue,
    ROOT / "docs" / "reference.md": reference,
    **{ROOT / "relnorm" / "problems" / f"{kind}.pyi": partial(stub, kind) for kind in Kind},
}
"""Each file, and what makes its text."""

if __name__ == "__main__":
    for path, make in FILES.items():
        path.write_text(make(), encoding="utf-8", newline="\n")
