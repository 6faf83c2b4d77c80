"""The error that all bad input raises, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and how to fix it.

    It is a ValueError.
    """


class BrokenRuleError(InputError):
    """A well-formed layout that breaks a rule, or a limit of its rooms."""


def readable(name: object) -> str:
    """A file's name, or a word of the command line, as text.

    Where the system's encoding is ASCII, Python keeps other bytes as characters that cannot be
    printed or stored. Those bytes are almost always UTF-8.
    """
    try:
        return str(name).encode(errors="surrogateescape").decode(errors="replace")
    except UnicodeEncodeError:
        return str(name).encode(errors="replace").decode()


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file or a field, before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{readable(place)}: {error}") from None


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Advice for a name that is not among the known ones."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if close := difflib.get_close_matches(wrong.casefold(), by_folded, n=1, cutoff=0.7):
        return f"Did you mean {by_folded[close[0]]!r}?"
    return f"Use one of: {listing(names, most=14)}." if names else "There are none to choose from."


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined by commas, cut short where they are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def without_controls(text: str, *, keep_lines: bool = False) -> str:
    """Text with a space for each character that a terminal or a file format would act on."""
    lines = text.split("\n") if keep_lines else [text]
    return "\n".join(_CONTROL.sub(" ", line) for line in lines)


def joined(words: Iterable[str], last_joint: str = "and") -> str:
    """Words as a list in a sentence: "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} {last_joint} {last}" if others else last
