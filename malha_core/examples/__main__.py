"""`python -m malha_core.examples [FOLDER]` writes the blank template and the examples; by default to templates/."""

import sys
from pathlib import Path

from malha_core.examples import EXAMPLES, write_example
from malha_core.workbook.template import write_input


def write_templates(folder: Path) -> list[Path]:
    """Write the blank template and every example into the folder, and return their paths."""
    examples = [write_example(folder / f"exemplo-{name}.xlsx", name) for name in EXAMPLES]
    return [write_input(folder / "modelo.xlsx"), *examples]


if __name__ == "__main__":
    print(*write_templates(Path(sys.argv[1] if len(sys.argv) > 1 else "templates")), sep="\n")
