"""Publishes each tenant's limits to Redis or Valkey, for gateways that enforce them by themselves."""

import os
from collections.abc import Callable
from datetime import datetime
from itertools import islice

from meterhouse.errors import MeterhouseError
from meterhouse.serving.directory import Tables
from meterhouse.serving.snapshot import Snapshot

_PREFIX = "plan_info:"
_TENANTS = "meterhouse:plan_info:tenants"
_MARK = "meterhouse:plan_info:mark"
_AT_ONCE = 1000


class Gateways:
    def __init__(self, url_variable: str, describe: Callable[[Snapshot, str], str]) -> None:
        """`describe` gives a customer's JSON."""
        try:
            import redis
        except ImportError:
            raise MeterhouseError("`api.redis_url_env` needs the extra [redis]") from None
        try:
            self._redis = redis.Redis.from_url(
                os.environ.get(url_variable, ""), socket_timeout=5, decode_responses=True
            )
        except ValueError:
            raise MeterhouseError(f"set {url_variable} to a URL such as redis://localhost:6379/0") from None
        self._describe = describe
        self._last: tuple[Snapshot, Tables, object] | None = None

    def publish(self, snapshot: Snapshot, tables: Tables, now: datetime) -> None:
        """Only what has changed, unless the server has lost its keys."""
        if snapshot.as_of is None:
            return
        last = self._last if self._redis.exists(_MARK) else None
        is_same_build = last and last[0].built is snapshot.built and last[1] is tables and last[2] == now.date()
        if last and is_same_build and last[0] is snapshot:
            return
        customers = snapshot.built.keys() | snapshot.edited.keys()
        owners = {tenant: tables.owner(tenant, now.date()) for tenant in customers | tables.tenants.keys()}
        owners = {tenant: owner for tenant, owner in owners.items() if owner in customers}
        due = (
            (tenant, str(owner))
            for tenant, owner in owners.items()
            if not (last and is_same_build) or last[0].edited.get(str(owner)) is not snapshot.edited.get(str(owner))
        )
        while some := list(islice(due, _AT_ONCE)):
            self._redis.sadd(_TENANTS, *(tenant for tenant, _ in some))
            self._redis.mset({_PREFIX + tenant: self._describe(snapshot, owner) for tenant, owner in some})
        for gone in {str(tenant) for tenant in self._redis.sscan_iter(_TENANTS, count=_AT_ONCE)} - owners.keys():
            self._redis.delete(_PREFIX + gone)
            self._redis.srem(_TENANTS, gone)
        self._redis.set(_MARK, now.isoformat())
        self._last = snapshot, tables, now.date()
