"""The table of endpoints."""

import re
from dataclasses import dataclass

from tests.stripe_fake import params
from tests.stripe_fake.errors import NotModelled, Refusal

ROUTES = []


@dataclass
class Route:
    method: str
    pattern: re.Pattern
    handler: str
    params_name: str
    unmodelled: list
    blanks: bool

    def check(self, given):
        typed = params.check(self.params_name, given, self.blanks)
        for name in self.unmodelled:
            if _holds(typed, name.split(".")):
                raise NotModelled(name)
        return typed


def _holds(value, path):
    if isinstance(value, list):
        return any(_holds(item, path) for item in value)
    return _holds(value.get(path[0], {}), path[1:]) if path and value else bool(value)


def route(endpoint, params_name, unmodelled="", blanks=False):
    """The method receives the typed parameters, then each `{}` of the path."""
    method, path = endpoint.split()

    def register(handler):
        pattern = re.compile(path.replace("{}", "([^/]+)"))
        ROUTES.append(Route(method, pattern, handler.__name__, params_name, unmodelled.split(), blanks))
        return handler

    return register


def resolve(method, path):
    for candidate in ROUTES:
        if candidate.method == method and (match := candidate.pattern.fullmatch(path)):
            return candidate, match.groups()
    raise Refusal(f"Unrecognized request URL ({method}: {path}).", 404)
