"""A program in any language as a contestant. It reads the exported instance, and writes JSON."""

import json
import os
import re
import shutil
import subprocess
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from flpcompare.formats.files import read_bytes, read_document
from flpcompare.formats.plain_instance import plain_json
from flpcompare.methods.outside.answer import OutsideMethod, answer_in, digest_of
from flpcompare.problem.errors import InputError, located, suggest, without_controls
from flpcompare.problem.instance import Instance
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.options import Budget
from flpcompare.runtime.processes import ProcessTree, cause_of_exit, scratch_folder
from flpcompare.runtime.result import overruns
from flpcompare.search.run import Run, SolverError

START_UP_SECONDS = 20.0  # the longest that a program may take before it reads its instance

_PLACEHOLDERS = "instance", "answer", "seed", "time_limit", "iterations", "threads"
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_POLL_SECONDS = 0.002
_LONG_AGO = 1_000_000_000  # as a file's time of access, so that the next reading changes that
_SECONDS_WITH_ITERATIONS = 60.0  # every program has a time limit, or one that hangs would never end
_LAST_WORDS = 300  # characters of its output


@dataclass(frozen=True)
class Program(OutsideMethod):
    """A command, which runs in a folder and with no shell."""

    command: tuple[str, ...]
    folder: Path

    @classmethod
    def of(cls, label: str, command: Sequence[str], folder: Path, *, is_exact: bool) -> "Program":
        folder, name = folder.absolute(), command[0]
        if not any("{answer}" in word for word in command):
            raise InputError('command: no word is "{answer}". Add it, as the file to write.')
        if not shutil.which(folder / name if os.path.dirname(name) else name):  # noqa: PTH120
            raise InputError(
                f"command: there is no program {name!r} that may be run. Give each word of the "
                'command by itself, and write a program in the study\'s folder as "./name".'
            )
        summary = f"The program {' '.join(command)}, which is not part of flpcompare."
        versions = digest_of(folder / word for word in command)
        return cls._new(label, is_exact, summary, tuple(command), folder, own_versions=versions)

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        known = [f"{{{name}}}" for name in (*_PLACEHOLDERS, *options)]
        for word in (word.rpartition("=")[2] for word in self.command):
            if _PLACEHOLDER.fullmatch(word) and word not in known:
                raise InputError(f"command: {word} has no value. {suggest(word, known)}")
        for name in options:
            if name in _PLACEHOLDERS or not self._takes(name):
                raise InputError(
                    f"options: the program would not get {name!r}. Give it a name of its own, and "
                    "put that name in the command, in braces."
                )
        return super().complete_options(options)

    def complete_budget(self, budget: Budget) -> Budget:
        if bool(budget.iterations) != self._takes("iterations"):
            raise InputError(
                'command: it needs the word "{iterations}" if its budget has iterations, and only '
                "then. Change the command, or give the program a budget of its own."
            )
        default = _SECONDS_WITH_ITERATIONS if budget.iterations else self.default_seconds
        return budget.model_copy(update={"time_limit": budget.time_limit or default})

    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        return self._search

    def _takes(self, name: str) -> bool:
        return any(f"{{{name}}}" in word for word in self.command)

    def _search(self, run: Run, options: dict[str, Any]) -> None:
        with scratch_folder() as name:
            instance, answer = Path(name, "instance.json"), Path(name, "answer.json")
            instance.write_bytes(plain_json(run.instance))
            values = options | run.budget.to_dict() | {"seed": run.seed}
            texts = {key: _as_word(value) for key, value in values.items()}
            texts |= {"instance": str(instance), "answer": str(answer)}
            words = [
                _PLACEHOLDER.sub(lambda key: texts.get(key[1], key[0]), w) for w in self.command
            ]
            in_time = Path(name, "answer-at-the-limit.json")
            was_ended = self._execute(words, instance, run, partial(_copy, answer, in_time))
            with off_the_clock():
                if not was_ended:
                    self._read(run, answer, "ended")
                    return
                seconds = (
                    run.elapsed()
                )  # but the trace has the answer at the limit, when we took it
                run.restart(run.budget.time_limit or 0.0)
                self._read(run, in_time, "had not ended at its time limit")
                run.restart(seconds)
                run.overruns += overruns(self.kind, run.budget, seconds, 0)

    def _read(self, run: Run, answer: Path, how: str) -> None:
        if not answer.is_file():
            raise SolverError(f"the program {how}, and had written no answer")
        try:
            with located(f"the program {how}, and its answer was refused"):
                given = answer_in(read_document(answer))
        except InputError as error:
            raise SolverError(str(error)) from None
        self._hand_in(run, given)

    def _execute(
        self, words: list[str], instance: Path, run: Run, at_the_limit: Callable[[], None]
    ) -> bool:
        """Returns whether the program had to be ended. Raises SolverError if it failed.

        It can do no work before it reads its instance, so its clock starts then.
        """
        os.utime(instance, (_LONG_AGO, instance.stat().st_mtime))
        allowed, output = run.budget.allowed_seconds, deque[bytes](maxlen=2)
        run.restart()
        try:
            tree = ProcessTree(
                words,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except (OSError, ValueError) as error:
            raise SolverError(f"the program could not be started: {error}") from None
        reader = threading.Thread(target=_keep_end, args=(tree.stdout, output), daemon=True)
        reader.start()
        try:
            has_read, code, is_past_limit = False, None, False
            while code is None and run.elapsed() < allowed + START_UP_SECONDS * (not has_read):
                looked = run.elapsed()
                with suppress(subprocess.TimeoutExpired):
                    code = tree.wait(_POLL_SECONDS)
                if not has_read and (has_read := _was_read(instance)):
                    run.restart(run.elapsed() - looked)
                    run.details["start_up_seconds"], is_past_limit = round(looked, 3), False
                if not is_past_limit and (is_past_limit := run.remaining() <= 0):
                    at_the_limit()
        finally:
            with off_the_clock():
                tree.end()
                reader.join(1)
        if code:
            said = without_controls(b"".join(output).decode(errors="replace")).strip()
            last = f" Its last output was: {said[-_LAST_WORDS:]}" if said else ""
            raise SolverError(f"the program {cause_of_exit(code)}.{last}")
        return code is None


def _copy(answer: Path, copy: Path) -> None:
    with suppress(InputError):
        if answer.is_file():
            copy.write_bytes(read_bytes(answer))


def _was_read(path: Path) -> bool:
    return not path.exists() or path.stat().st_atime != _LONG_AGO


def _as_word(value: object) -> str:
    """A whole number has no decimals, so that any language reads it."""
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return value if isinstance(value, str) else json.dumps(value)


def _keep_end(stream: IO[bytes], chunks: deque[bytes]) -> None:
    with stream:
        chunks.extend(iter(lambda: stream.read(4096), b""))
