"""How departments' names are written in the cells of a painted grid, and read back."""

from collections import defaultdict

from flpcompare.formats.sheet_writing import as_text_cell
from flpcompare.formats.sheets import clean
from flpcompare.problem.errors import without_controls

BLOCKED_MARK = "#"
EMPTY_MARKS = (BLOCKED_MARK, ".", "-", "–", "—")


def names_by_text(names: list[str]) -> dict[str, str]:
    """The texts that stand for each name. Letter case is ignored unless it tells two apart."""
    folded = defaultdict(list)
    for name in names:
        folded[as_read(name).casefold()].append(name)
    loose = {text: alike[0] for text, alike in folded.items() if len(alike) == 1}
    escaped = {as_read(as_text_cell(name)): name for name in names}
    return loose | escaped | {as_read(name): name for name in names}


def as_read(name: str) -> str:
    """A name as it comes back from a cell, without control characters or extra spaces."""
    return " ".join(str(clean(without_controls(name))).split())
