"""Checks form strings against the SDK's TypedDicts, and gives them their types."""

import importlib
import re
import sys
from decimal import Decimal
from functools import cache
from types import UnionType
from typing import ForwardRef, Literal, NotRequired, Union, get_args, get_origin

from stripe import RequestOptions

from tests.stripe_fake.errors import Refusal, require
from tests.stripe_fake.forms import field

MAX_TEXT = 5000
NUMBER = r"-?\d+(\.\d+)?"


def check(name, params, blanks=False):
    """`name` is like "billing.MeterCreate". With `blanks`, an empty string may clear any text field."""
    package, _, stem = f"stripe.params.{name}".rpartition(".")
    module = importlib.import_module(package + "." + re.sub("([A-Z])", r"_\1", stem).lower() + "_params")
    return _convert(getattr(module, f"{stem}Params"), params, "", module, blanks)


@cache
def _evaluate(source, module):
    return eval(source, vars(module))


def _convert(kind, value, where, module, blanks):
    if isinstance(kind, ForwardRef):
        kind = _evaluate(kind.__forward_arg__, module)
    origin, args = get_origin(kind), get_args(kind)
    if origin is NotRequired:
        return _convert(args[0], value, where, module, blanks)
    if origin in (Union, UnionType):
        return _first_fit(args, value, where, module, blanks)
    if origin is Literal:
        require(value in args, f"Invalid {where}: must be one of {', '.join(args)}", param=where)
        return value
    if origin is list:
        require(isinstance(value, list), f"Invalid array: {where}", param=where)
        return [_convert(args[0], item, field(where, index), module, blanks) for index, item in enumerate(value)]
    if origin is dict:
        require(isinstance(value, dict), f"Invalid object: {where}", param=where)
        converted = {key: _convert(args[1], item, field(where, key), module, True) for key, item in value.items()}
        if "metadata" in where:
            _check_metadata(converted, where)
        return converted
    if hasattr(kind, "__required_keys__"):
        return _record(kind, value, where, blanks)
    return _scalar(kind, value, where, blanks)


def _first_fit(options, value, where, module, blanks):
    options = [option for option in options if "UntypedStripeObject" not in repr(option)]
    # The SDK adds `str` to an enum to allow for later versions. This version takes only the listed values.
    if any(get_origin(option) is Literal and any(get_args(option)) for option in options):
        options = [option for option in options if option is not str]
    refusals = []
    for option in options:
        try:
            return _convert(option, value, where, module, blanks)
        except Refusal as refusal:
            refusals.append(refusal)
    raise max(reversed(refusals), key=lambda refusal: len(refusal.body["error"]["param"]))


def _record(kind, value, where, blanks):
    require(isinstance(value, dict), f"Invalid object: {where}", param=where)
    fields = kind.__annotations__
    if not where:
        fields = {key: hint for key, hint in fields.items() if key not in RequestOptions.__annotations__}
    for key in value:
        name = field(where, key)
        require(key in fields, f"Received unknown parameter: {name}", code="parameter_unknown", param=name)
    for key in sorted(kind.__required_keys__ & fields.keys()):
        name = field(where, key)
        require(key in value, f"Missing required param: {name}.", code="parameter_missing", param=name)
    module = sys.modules[kind.__module__]
    return {key: _convert(fields[key], item, field(where, key), module, blanks) for key, item in value.items()}


def _scalar(kind, value, where, blanks):
    require(isinstance(value, str), f"Invalid value: {where}", param=where)
    if kind is str:
        require(value or blanks, f"{where} cannot be empty.", code="parameter_invalid_empty", param=where)
        require(len(value) <= MAX_TEXT, f"{where} must be at most {MAX_TEXT} characters.", param=where)
        return value
    if kind is bool:
        require(value.lower() in ("true", "false"), f"Invalid boolean: {value}", param=where)
        return value.lower() == "true"
    if kind is int:
        require(re.fullmatch(r"-?\d+", value), f"Invalid integer: {value}", param=where)
        return int(value)
    require(re.fullmatch(NUMBER, value), f"Invalid decimal: {value}", param=where)
    return Decimal(value)


def _check_metadata(metadata, where):
    require(len(metadata) <= 50, "Metadata can have at most 50 keys.", param=where)
    for key, value in metadata.items():
        require(len(key) <= 40, "Metadata keys can have at most 40 characters.", param=field(where, key))
        require(len(value) <= 500, "Metadata values can have at most 500 characters.", param=field(where, key))
