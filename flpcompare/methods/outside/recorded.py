"""Runs that were made elsewhere. Each line of their file has a layout, and its own seconds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from flpcompare.formats.files import parse_document, read_text
from flpcompare.methods.outside.answer import OutsideMethod, answer_in
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.instance import Instance
from flpcompare.problem.record import NonNegative, Record, Seed
from flpcompare.problem.schema import Name
from flpcompare.runtime.clock import off_the_clock
from flpcompare.runtime.options import Budget
from flpcompare.runtime.result import Result
from flpcompare.search.run import Run, SolverError

Lines = Mapping[tuple[str, int], dict[str, Any]]  # by the instance's name and the seed


class _Line(Record):
    model_config = ConfigDict(extra="ignore")

    instance: Name
    seed: Seed
    seconds: NonNegative


@dataclass(frozen=True)
class Recording(OutsideMethod):
    """The lines of a file. `replaying` gives the method that hands in one of them."""

    lines: Lines = field(hash=False)

    @classmethod
    def of(cls, label: str, path: Path, *, is_exact: bool) -> "Recording":
        lines: dict[tuple[str, int], dict[str, Any]] = {}
        with located(path):
            for number, text in enumerate(read_text(path).split("\n"), 1):
                if not text.strip():
                    continue
                if text.strip().startswith("[") or text.strip() == "{":
                    raise InputError("write each run on one line, in braces, and with no list.")
                with located(f"line {number}"):
                    line = _Line.from_dict(keys := parse_document(text, Path("line.json")))
                    if lines.setdefault((line.instance, line.seed), keys) is not keys:
                        raise InputError(
                            f"{line.instance!r} has the seed {line.seed} again. Give each of its "
                            "runs another seed."
                        )
        summary = f"Runs from another machine, which were recorded in {path.name}."
        return cls._new(label, is_exact, summary, lines)

    def replaying(self, instance: str, seed: int) -> "Recording":
        return replace(self, lines={(instance, seed): self.lines[instance, seed]})

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        if options:
            raise InputError("options: recorded runs cannot be given any. Remove them.")
        return {}

    def complete_budget(self, budget: Budget) -> Budget:
        return budget

    def search_for(self, instance: Instance) -> Callable[[Run, dict[str, Any]], None]:
        return self._replay

    def __call__(self, *arguments: Any, **keywords: Any) -> Result:
        with off_the_clock():  # so that the run has only its recorded seconds
            return super().__call__(*arguments, **keywords)

    def _replay(self, run: Run, _: dict[str, Any]) -> None:
        (keys,) = self.lines.values()
        run.details["recorded"] = True
        run.restart(keys["seconds"])
        try:
            answer = answer_in(keys)
        except InputError as error:
            raise SolverError(f"the recorded line was refused: {error}") from None
        self._hand_in(run, answer)
