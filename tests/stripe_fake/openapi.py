"""Checks recorded requests against an OpenAPI description of Stripe."""

import json
import re
from pathlib import Path

from tests.stripe_fake.forms import field
from tests.stripe_fake.params import NUMBER

SPELLINGS = {"integer": r"-?\d+", "number": NUMBER, "boolean": "true|false"}


def problems(requests, spec_path):
    """What is wrong with the requests whose endpoints the file describes."""
    spec, found = json.loads(Path(spec_path).read_text()), []
    for request in requests:
        if operation := _operation(spec, request):
            faults = _check(request.params, _schema(operation), "", spec)
            found += [f"{request.method} {request.path}: {fault}" for fault in faults]
    return list(dict.fromkeys(found))


def uncovered(requests, spec_path):
    """The endpoints that were called but that the file lacks."""
    spec = json.loads(Path(spec_path).read_text())
    return sorted({f"{request.method} {request.path}" for request in requests if not _operation(spec, request)})


def _operation(spec, request):
    for template in sorted(spec["paths"], key=lambda template: template.count("{")):
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", template), request.path):
            return spec["paths"][template].get(request.method.lower())
    return None


def _schema(operation):
    content = operation.get("requestBody", {}).get("content", {})
    body = content.get("application/x-www-form-urlencoded", {}).get("schema", {})
    query = [parameter for parameter in operation.get("parameters", []) if parameter["in"] == "query"]
    return {
        "type": "object",
        "properties": body.get("properties", {}) | {parameter["name"]: parameter["schema"] for parameter in query},
        "required": body.get("required", []) + [parameter["name"] for parameter in query if parameter.get("required")],
    }


def _check(value, schema, where, spec):
    if "$ref" in schema:
        return _check(value, spec["components"]["schemas"][schema["$ref"].rpartition("/")[2]], where, spec)
    if "anyOf" in schema:
        outcomes = [_check(value, option, where, spec) for option in schema["anyOf"]]
        return max(outcomes, key=lambda faults: faults[0].split()[0].count("[")) if all(outcomes) else []
    kind = schema.get("type")
    if kind and not isinstance(value, {"object": dict, "array": list}.get(kind, str)):
        return [f"{where} is not of type {kind}"]
    if kind == "object":
        return _check_object(value, schema, where, spec)
    if kind == "array":
        items = schema.get("items", {})
        return [fault for index, item in enumerate(value) for fault in _check(item, items, field(where, index), spec)]
    if kind in SPELLINGS and not re.fullmatch(SPELLINGS[kind], value):
        return [f"{where} is not of type {kind}"]
    if "enum" in schema and (json.loads(value) if kind in SPELLINGS else value) not in schema["enum"]:
        return [f"{where} is not one of {schema['enum']}"]
    if len(value) > schema.get("maxLength", len(value)):
        return [f"{where} is longer than {schema['maxLength']}"]
    return []


def _check_object(value, schema, where, spec):
    faults = [f"{field(where, name)} is missing" for name in schema.get("required", []) if name not in value]
    # Stripe refuses unknown fields even where its description does not say so.
    others = schema.get("additionalProperties", "properties" not in schema)
    for name, item in value.items():
        inner = schema.get("properties", {}).get(name, others)
        if inner is False:
            faults.append(f"{field(where, name)} is unknown")
        elif inner is not True:
            faults += _check(item, inner, field(where, name), spec)
    return faults
