"""The words of a benchmark file, line by line, and the lines that follow its data."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from flpcompare.formats.comments import without_comments
from flpcompare.formats.files import decode, marked_encoding, read_bytes
from flpcompare.problem import limits
from flpcompare.problem.errors import InputError

_COMMENT = re.compile(r"//|#(?![\w/]+!|N/A)")  # an error value is named as a fault
_MOST_TOKENS = 3 * limits.FLOWS + 100_000


class Token(NamedTuple):
    """A word, and the number of its line."""

    text: str
    line: int

    @property
    def number(self) -> float | None:
        """Its value, if it is a number of 0 or more."""
        try:
            number = float(self.text)
        except ValueError:
            return None
        return number if 0 <= number <= limits.LARGEST_NUMBER else None


def read_tokens(path: Path, separators: str) -> list[Token]:
    """The words between spaces and these separators, without comments."""
    content = read_bytes(path)
    # Only comments and trailing lines have letters that depend on the code page.
    text, _ = without_comments(decode(content, marked_encoding(content) or "latin-1"))
    word, tokens = re.compile(rf'[^\s"{separators}]+'), list[Token]()
    for number, line in enumerate(text.split("\n"), 1):
        for match in word.finditer(_COMMENT.split(line, maxsplit=1)[0]):
            tokens.append(Token(match[0], number))
            if len(tokens) > _MOST_TOKENS:
                raise InputError("it has far more numbers than an instance can. Check the file.")
    return tokens


def starts_line(tokens: Sequence[Token], index: int) -> bool:
    """Whether a line starts at this token. The end of the file counts too."""
    return index == len(tokens) or tokens[index].line != tokens[index - 1].line


def note_trailing(rest: Sequence[Token], notes: list[str] | None) -> None:
    """Say that these words, which follow a complete instance, were left."""
    if rest and notes is not None:
        start = " ".join(each.text for each in rest[:8] if each.line == rest[0].line)[:40]
        notes.append(
            f"The instance is complete before line {rest[0].line}, which starts with {start!r}. "
            "That line and any after it were not used."
        )
