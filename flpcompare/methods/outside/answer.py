"""What every outside contestant hands in, and how it is checked. We cost each layout ourselves."""

import hashlib
import json
import logging
import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool

from flpcompare.importer.layouts import keys_of
from flpcompare.methods.method import Method
from flpcompare.problem.errors import InputError, located
from flpcompare.problem.family_facts import FAMILY_FACTS
from flpcompare.problem.record import Record, Whole
from flpcompare.problem.support import EVALUATOR_TAKES
from flpcompare.problem.tolerances import PROOF_TOLERANCE
from flpcompare.runtime.result import USER_STAGE, USER_STAGES, Result, overruns
from flpcompare.search.run import InfeasibleError, Run, SolverError, UnsupportedError

_DEFAULT_SECONDS = {"heuristic": 2.0, "exact": 60.0}
_NOT_EXACT = "The bound of %s would prove its layout, but that method is not declared exact."


@dataclass(frozen=True)
class Answer:
    """What an exact method of your own returns.

    Attributes
    ----------
    layout
        Its best layout, in any form that `evaluate` takes in memory, or None.
    bound
        A lower bound on the optimum. The status is `optimal` if it is within 1e-4 of the cost.
    infeasible
        Whether it has proved that no layout exists.
    unsupported
        If it does not take the instance, a sentence that says why.
    work
        Its own counts, such as `{"nodes": 812}`.
    """

    layout: Any = None
    bound: float | None = None
    infeasible: bool = False
    unsupported: str | None = None
    work: Mapping[str, int] = field(default_factory=dict)


def _as_number(value: Any) -> object:
    """So that numpy's scalars are numbers too."""
    return value.item() if hasattr(value, "dtype") and not value.shape else value


class _Claims(Record):
    bound: Annotated[float, Field(strict=True), BeforeValidator(_as_number)] | None = None
    infeasible: Annotated[StrictBool, BeforeValidator(_as_number)] = False
    unsupported: Annotated[str, Field(max_length=1000)] | None = None
    work: dict[str, Annotated[Whole, Field(ge=0, lt=2**63)]] = Field(default={}, max_length=100)


def answer_in(keys: Mapping[str, Any]) -> Answer:
    """Of a program's file, or of a recorded line."""
    layouts = {facts.key: keys.get(facts.key) for facts in FAMILY_FACTS.values()}
    given = {key: keys[key] for key in _Claims.model_fields if keys.get(key) is not None}
    if not (given or layouts.keys() & keys.keys()):
        raise InputError('it has none of the keys "layout", "bays", "rectangles" and "bound".')
    claims = dict(_Claims.from_dict(given))
    if keys.get("evaluations") is not None:
        claims["work"] = claims["work"] | {"evaluations": keys["evaluations"]}
    return Answer(layouts if any(its is not None for its in layouts.values()) else None, **claims)


@dataclass(frozen=True)
class OutsideMethod(Method):
    """A method that is not ours. It may try any instance that the evaluator takes."""

    @classmethod
    def _new(cls, name: str, is_exact: bool, summary: str, *own: Any, **more: Any) -> Self:
        kind: Any = "exact" if is_exact else "heuristic"
        more |= {"takes": EVALUATOR_TAKES, "stages": USER_STAGES, "uses_start": False}
        return cls(name, kind, _DEFAULT_SECONDS[kind], summary, *own, **more)

    def complete_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        try:
            json.dumps(dict(options), allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"options of {self.name}: {error}. Give values that JSON holds."
            ) from None
        return dict(options)

    def _without_proof(self, run: Run) -> str:
        return "the method gave no bound that proves its layout."

    def _hand_in(self, run: Run, answer: Answer) -> None:
        """Raises SolverError if the layout is invalid, or contradicts a claim."""
        run.stage = USER_STAGE
        try:
            with located("its answer"):
                given = {key: getattr(answer, key) for key in _Claims.model_fields}
                claims = _Claims.from_dict(given)
            if claims.unsupported:
                raise UnsupportedError(claims.unsupported)
            for name, count in claims.work.items():
                run.work[name] = max(run.work[name], count)
            if answer.layout is not None:
                run.offer_layout(_in_family(answer.layout, run), replace=True)
        except InputError as error:
            raise SolverError(str(error)) from None
        if claims.infeasible:
            if self.kind != "exact":
                raise SolverError("it says that no layout exists, but it is not declared exact")
            raise InfeasibleError("by the method's own claim, no layout exists.")
        cheapest = min((p.cost for p in run.trace if p.cost is not None), default=math.inf)
        if answer.layout is None:
            run.layout, run.score, run.trace = None, None, []
            run.message = f"the {self.kind.replace('exact', 'method')} returned no layout"
        if (bound := claims.bound) not in (None, -math.inf):
            self._take_bound(run, bound or 0.0, cheapest)
        run.overruns += overruns(self.kind, run.budget, run.elapsed(), run.work["evaluations"])

    def _take_bound(self, run: Run, bound: float, cheapest: float) -> None:
        if not math.isfinite(bound):
            raise SolverError("its bound is infinite, or not a number. Give a finite one")
        if run.exceeds(bound * (1 - PROOF_TOLERANCE), cheapest):
            raise SolverError(
                f"its bound of {bound:.9g} is false: it has a layout that costs {cheapest:.9g}"
            )
        run.raise_bound(bound := min(bound, cheapest))
        if not run.layout or run.exceeds(run.cost * (1 - PROOF_TOLERANCE), bound):
            return
        if self.kind == "exact":
            run.prove(bound, PROOF_TOLERANCE if run.exceeds(run.cost, bound) else 0.0)
            run.message = "the proof is the method's own claim. Only its layout was checked."
        else:
            logging.getLogger("flpcompare").warning(_NOT_EXACT, self.name)


def _in_family(layout: object, run: Run) -> object:
    """The layout itself, from a whole record or from the layout alone."""
    keys = layout.to_dict() if isinstance(layout, Result) else keys_of(layout)
    key = FAMILY_FACTS[run.instance.layout.family].key
    if (found := next((keys[k] for k in (key, "layout") if keys.get(k) is not None), None)) is None:
        raise InputError(f'layout: this instance needs "{key}", and the answer has none.')
    return found


def digest_of(paths: Iterable[Path]) -> dict[str, str]:
    """The version of a contestant's own files, so that a study runs an edited one again."""
    digests = []
    for path in filter(os.path.isfile, paths):
        with suppress(OSError), path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return {"own": hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:12]} if digests else {}
