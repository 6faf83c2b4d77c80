"""The base of every validated record, and the translation of pydantic's errors into ours."""

from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from flpcompare.problem import limits
from flpcompare.problem.errors import InputError, suggest

_EXPECTED = {
    "float_type": "a number, without quotes",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "string_type": "text in quotes",
    "tuple_type": "a list in square brackets",
    "model_type": "a table of keys and values",
    "dict_type": "a table of keys and values",
}
_MISSING = "this key is required. Add it."


def _within_range(number: float) -> float:
    if number and not limits.SMALLEST_NUMBER <= abs(number) <= limits.LARGEST_NUMBER:
        raise InputError(
            f"{number:g} is outside the range {limits.SMALLEST_NUMBER:g} to "
            f"{limits.LARGEST_NUMBER:g}. Use other units."
        )
    return number


def _as_whole(value: Any) -> object:
    """So that numpy's integers, and a count written as 1e6, are whole numbers too."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole and not isinstance(value, bool) else value


Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[Finite, AfterValidator(_within_range)]
Positive = Annotated[Finite, Field(gt=0), AfterValidator(_within_range)]
NonNegative = Annotated[Finite, Field(ge=0), AfterValidator(_within_range)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_as_whole)]
Count = Annotated[int, Field(strict=True, ge=1), BeforeValidator(_as_whole)]
Seed = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_as_whole)]


class Record(BaseModel):
    """An immutable record that refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True
    )

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Build from the keys of its file format, or raise InputError."""
        try:
            return cls.model_validate(data, by_name=False, by_alias=True)
        except ValidationError as failure:
            raise InputError(_describe(cls, failure.errors(), data)) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, with the keys of its file format."""
        return self.model_dump(mode="json")

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's own copy skips validation and carries stale cached properties over.
        keys = {name: field.alias or name for name, field in type(self).model_fields.items()}
        changes = {keys.get(name, name): value for name, value in (update or {}).items()}
        return self.model_validate({keys[name]: getattr(self, name) for name in keys} | changes)


class Versioned(Record):
    """A record that is stored. Its default `format` is the newest that this release reads."""

    format: int

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_format(cls, data: Any) -> Any:
        if isinstance(data, dict) and "format" in data:
            check_format(data["format"], cls.model_fields["format"].default)
        return data


def _describe(record: type[Record], errors: list[ErrorDetails], data: object) -> str:
    # A misspelled key also shows as a missing one, and the misspelling is the cause.
    error = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
    place = _place(error["loc"], data)
    return f"{place}: {_cause(record, error)}" if place else _cause(record, error)


def _cause(record: type[Record], error: ErrorDetails) -> str:
    kind, path = error["type"], error["loc"]
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "extra_forbidden":
        return f"unknown key. {suggest(str(path[-1]), _keys_at(record, path[:-1]))}"
    if kind == "missing":
        return "the list is too short. Add this item." if isinstance(path[-1], int) else _MISSING
    found = repr(error["input"])
    found = found if len(found) <= 40 else found[:37] + "..."
    if kind in ("too_short", "too_long"):
        context = error["ctx"]
        need = context.get("min_length", context.get("max_length"))
        side = "least" if kind == "too_short" else "most"
        return f"has {context['actual_length']} items. Give at {side} {need}."
    wanted = "a value that is " + error["msg"].removeprefix("Input should be ")
    return f"{found} is not allowed. Give {_EXPECTED.get(kind, wanted)}."


def _place(path: tuple[int | str, ...], data: Any) -> str:
    """A path such as `departments[3] ('Saw').area`, with items counted from 1."""
    place = ""
    for step in path:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            name = data.get("name") if isinstance(data, dict) else None
            place += f"[{step + 1}]" + (f" ({name!r})" if name else "")
        elif isinstance(data, dict):  # any other word names a member of a union, not a key
            data = data.get(step)
            place += f".{step}" if place else step
    return place


def _keys_at(record: type[Record], path: tuple[int | str, ...]) -> list[str]:
    fields = {field.alias or name: field for name, field in record.model_fields.items()}
    for position, step in enumerate(path):
        if step in fields and (inner := record_in(fields[step].annotation)):
            return _keys_at(inner, path[position + 1 :])
    return list(fields)


def record_in(annotation: object) -> type[Record] | None:
    """The kind of record that a field holds, alone or in a list, if it holds one."""
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return annotation
    return next(filter(None, map(record_in, get_args(annotation))), None)


def check_format(version: object, newest: int) -> None:
    version = _as_whole(version)
    if type(version) is not int or version < 1:
        raise InputError(f"format: {version!r} is not a format version. Write format = {newest}.")
    if version > newest:
        raise InputError(
            f"format: this file has format {version}, and this release reads up to {newest}. "
            "Upgrade flpcompare."
        )
