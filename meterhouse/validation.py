"""Turns Pydantic's errors into problems that name a place and read as plain English."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import AfterValidator, BaseModel, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from meterhouse.errors import Place, Problem, suggestion

Model = TypeVar("Model", bound=BaseModel)
Names = Mapping[str, Collection[str]]

_EXPECTED = {
    "decimal": "a number such as 12.5",
    "finite": "a number such as 12.5",
    "int": "a whole number",
    "bool": "true or false",
    "date": "a date such as 2025-04-01",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
    "tuple": "a list",
    "list": "a list",
    "string": "text",
}


def refers_to(kind: str) -> AfterValidator:
    """Checks a name against those given to `check`, so that a bad reference shows beside every other error."""

    def validate(name: str, info: ValidationInfo) -> str:
        known = (info.context or {}).get(kind)
        if known is not None and name not in known:
            raise ValueError(f"there is no {kind} '{name}'{suggestion(name, known)}")
        return name

    return AfterValidator(validate)


def check(
    model: type[Model],
    data: Any,
    place: Callable[[Sequence[str | int]], Place],
    problems: list[Problem],
    names: Names | None = None,
) -> Model | None:
    """The validated model, or None after adding to `problems` all that is wrong with the data."""
    try:
        return model.model_validate(data, context=names)
    except ValidationError as invalid:
        errors = invalid.errors()
        # A list whose items all fail is also reported as too short, which would only mislead.
        inner = {error["loc"][:depth] for error in errors for depth in range(len(error["loc"]))}
        errors = [error for error in errors if error["type"] != "too_short" or error["loc"] not in inner]
        problems.extend(Problem(place(_location(error)), _message(model, error)) for error in errors)
        return None


def _location(error: ErrorDetails) -> tuple[str | int, ...]:
    if error["type"].startswith("union_tag") and "discriminator" in error.get("ctx", {}):
        return (*error["loc"], error["ctx"]["discriminator"].strip("'"))
    return error["loc"]


def _message(model: type[BaseModel], error: ErrorDetails) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key{suggestion(str(error['loc'][-1]), _keys_at(model, error['loc'][:-1]))}"
    if kind in ("missing", "union_tag_not_found"):
        return "is required"
    if given is None or given == "":
        return "is empty"
    if kind in ("literal_error", "union_tag_invalid"):
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        value = str(context.get("tag", given))
        return f"'{value}' is not allowed here{suggestion(value, choices)}"
    if kind == "string_pattern_mismatch":
        return f"'{given}' does not fit the pattern {context['pattern']}"
    if kind.endswith(("_parsing", "_type", "_number", "_inexact")) and (wanted := _EXPECTED.get(kind.split("_")[0])):
        return f"expected {wanted}" + (f", not '{given}'" if isinstance(given, str) else "")
    return error["msg"].removeprefix("Value error, ").replace("Input should", "should")


def _keys_at(model: type[BaseModel], location: Sequence[str | int]) -> set[str]:
    schema = model.model_json_schema()

    def options(node: Any) -> Iterator[dict[str, Any]]:
        if isinstance(node, dict):
            yield node
            if "$ref" in node:
                yield from options(schema["$defs"][node["$ref"].rsplit("/", 1)[1]])
            for option in (*node.get("anyOf", ()), *node.get("oneOf", ())):
                yield from options(option)

    def children(node: dict[str, Any], step: str | int) -> list[Any]:
        if tagged := node.get("discriminator", {}).get("mapping", {}).get(step):
            return [{"$ref": tagged}]
        patterned = node.get("patternProperties", {}).values()
        return [node.get("properties", {}).get(step), node.get("items"), node.get("additionalProperties"), *patterned]

    nodes = list(options(schema))
    for step in location:
        nodes = [option for node in nodes for child in children(node, step) for option in options(child)] or nodes
    return {key for node in nodes for key in node.get("properties", ())}
