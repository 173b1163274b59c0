from generate import catalogue, reference

FILES = {catalogue.CATALOGUE: catalogue.catalogue, catalogue.ROOT / "docs" / "reference.md": reference.reference}
"""Each file, and what makes its text."""

if __name__ == "__main__":
    for path, make in FILES.items():
        path.write_text(make(), encoding="utf-8", newline="\n")
