"""Output and exit statuses. Answers go to standard output, and all else to standard error."""

import functools
import json
import logging
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, ParamSpec

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from flpcompare.formats.output import LayoutKeptError
from flpcompare.problem.errors import InputError, readable, without_controls

if TYPE_CHECKING:
    from flpcompare.planning.answers import Tables

NEGATIVE_ANSWER = 1
BAD_INPUT = 2
INTERRUPTED = 130
_LINES_OF_PROGRESS = 10

_Arguments = ParamSpec("_Arguments")


def _printable(text: object) -> str:
    return without_controls(readable(text), keep_lines=True)


def say(text: str = "") -> None:
    """Print a line of the answer, without control characters."""
    print(_printable(text))


def notify(text: str) -> None:
    """Print progress or a warning on standard error, without control characters."""
    print(_printable(text), file=sys.stderr)


def bullet(text: str) -> list[str]:
    """The lines of one item of a list."""
    return textwrap.TextWrapper(
        96,
        break_on_hyphens=False,
        break_long_words=False,
        initial_indent="- ",
        subsequent_indent="  ",
    ).wrap(text)


def say_bullets(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        say("\n".join(bullet(sentence)))


def say_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False))


def say_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(_printable(header)))
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    # Never squeezed: a figure that was cut short would be a wrong one.
    Console(width=10_000).print(table, crop=False)


def say_answer(findings: Iterable[str], tables: "Tables", header_width: int = 10_000) -> None:
    say_bullets(findings)
    for caption, (headers, rows) in tables.items():
        say(caption and f"\n{textwrap.fill(caption, 96)}")
        say_table([textwrap.fill(header, header_width) for header in headers], rows)


def print_and_save(
    data: object, as_json: bool, say_text: Callable[[], None], save: Callable[[], None]
) -> None:
    """Give a search's answer. A closed pipe must not lose the files, nor a full disk the answer."""
    try:
        if as_json:
            say_json(data)
        else:
            say_text()
    finally:
        try:
            save()
        except LayoutKeptError as kept:
            notify(f"warning: {kept}")
        except InputError:
            if not as_json:  # the text does not have the whole layout
                say("\nA file could not be written, so here is the whole answer as JSON:")
                say_json(data)
            raise


class NoticeHandler(logging.Handler):
    """Prints the library's log messages on standard error, and draws those of progress as a bar."""

    def __init__(self) -> None:
        super().__init__()
        self._bar, self._said = ExitStack(), set[str]()
        self._show: Callable[[int, int, str], None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if not (progress := getattr(record, "progress", None)):
            text = "warning: " * (record.levelno >= logging.WARNING) + record.getMessage()
            if text not in self._said:  # a layout is read again when it is drawn
                self._said.add(text)
                notify(text)
            return
        self._show = self._show or self._bar.enter_context(progress_bar())
        self._show(*progress)
        if progress[0] == progress[1]:
            self._bar.close()
            self._show = None


def guarded(command: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Turn bad input, a full device and Ctrl-C into their exit statuses, with no traceback."""

    @functools.wraps(command)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        try:
            try:
                command(*args, **kwargs)
            finally:
                _flush_answer()
        except BrokenPipeError:
            raise  # the reader has left, and Typer ends quietly
        except (InputError, OSError) as error:
            notify(f"error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None

    return run


def _flush_answer() -> None:
    try:
        print(end="", flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again at its exit, with a traceback
        raise InputError(
            f"the answer cannot be printed ({error.strerror}). Send it to another place."
        ) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int, str], None]]:
    """A bar on a terminal. In a log, a line for each tenth of the work."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _progress_lines()
        return
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    note = TextColumn("{task.description}", markup=False)
    with Progress(*columns, note, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda done, total, last: bar.update(
            task, completed=done, total=total, description=last
        )


def _progress_lines() -> Callable[[int, int, str], None]:
    shown = None

    def show(done: int, total: int, last: str) -> None:
        nonlocal shown
        filled = done * _LINES_OF_PROGRESS // max(total, 1)
        if (filled, total) != shown:
            shown = filled, total
            notify(f"[{'#' * filled:.<{_LINES_OF_PROGRESS}}] {done}/{total} {last}")

    return show
