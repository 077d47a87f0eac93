"""Stripe's error replies."""


class Refusal(Exception):
    def __init__(self, message, status=400, type="invalid_request_error", headers=None, **details):
        super().__init__(message)
        self.status = status
        self.headers = headers or {}
        self.body = {"error": {"type": type, "message": message, **details}}


class NotModelled(Refusal):
    """Stripe would accept the request, but the fake would get its effect wrong."""

    def __init__(self, what):
        super().__init__(f"The fake does not model {what}.")


def require(condition, message, **details):
    if not condition:
        raise Refusal(message, **details)


def of_status(status):
    if status == 429:
        return Refusal("Too many requests.", 429, code="rate_limit")
    return Refusal(f"Injected status {status}.", status, "api_error" if status >= 500 else "invalid_request_error")
