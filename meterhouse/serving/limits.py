"""What a customer may use: the rows of fct_entitlements, asked about a further quantity."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from meterhouse.serving.marts import View
from meterhouse.serving.standing import Standing

_BY_SEVERITY = ("allow", "billable_overage", "grace", "throttle", "block")
_NOTHING = Decimal(0)


@dataclass(frozen=True, slots=True)
class Entitlement:
    subscription_id: str
    plan: str
    kind: str
    name: str
    scope: str = "customer"
    scope_id: str | None = None
    feature_value: str | None = None
    used: Decimal | None = None
    quota: Decimal | None = None
    enforcement: str = "allow"
    grace_percent: Decimal | None = None
    period_start: date | None = None
    resets_on: date | None = None
    resets_at: datetime | None = None
    add_on_quota: Decimal | None = None
    add_on_value: str | None = None
    overage_price: Decimal | None = None
    overage_per: Decimal | None = None
    currency: str | None = None

    @property
    def remaining(self) -> Decimal | None:
        return None if self.quota is None else max(self.quota - (self.used or _NOTHING), _NOTHING)

    def decision(self, access_level: str, more: Decimal = _NOTHING) -> str:
        """With nothing more, it is the mart's; a test holds the two together."""
        used, quota = (self.used or _NOTHING) + more, self.quota
        if access_level == "none" or (self.feature_value or "").lower() in ("false", "no", "off"):
            return "block"
        if quota is None or (used <= quota and quota > 0):
            own = "allow"
        elif self.grace_percent is not None and used * 100 > quota * (100 + self.grace_percent):
            own = "block"
        else:
            own = self.enforcement
        return "throttle" if access_level == "throttled" and own != "block" and self.kind == "meter" else own


COLUMNS = tuple(field.name for field in fields(Entitlement))


class Limits:
    """One customer's."""

    __slots__ = ("_by_meter", "access_level", "entitlements", "plans", "status")

    def __init__(
        self, status: str, access_level: str, plans: Sequence[str] = (), entitlements: Sequence[Entitlement] = ()
    ) -> None:
        self.status, self.access_level, self.plans, self.entitlements = status, access_level, plans, entitlements
        self._by_meter: dict[str, dict[str, dict[str | None, Entitlement]]] | None = None

    def check(self, meter: str, more: Decimal, scopes: Mapping[str, str | None]) -> tuple[str, Entitlement]:
        """The strictest of its subscriptions' decisions. `scopes` names the tenant, workspace and environment."""
        found = []
        for rows in self._rows_of(meter).values():
            first = next(iter(rows.values()))
            if first.scope == "environment" or scopes["environment"] == "prod":
                scope_id = scopes.get(first.scope)
                found.append(rows.get(scope_id) or replace(first, scope_id=scope_id, used=_NOTHING))
        rows_found = found or [Entitlement("", "", "meter", meter)]
        decided = [(row.decision(self.access_level, more), row) for row in rows_found]
        return max(decided, key=lambda pair: (_BY_SEVERITY.index(pair[0]), pair[1].quota is not None))

    def _rows_of(self, meter: str) -> dict[str, dict[str | None, Entitlement]]:
        if self._by_meter is None:
            index: dict[str, dict[str, dict[str | None, Entitlement]]] = {}
            for row in self.entitlements:
                if row.kind == "meter":
                    index.setdefault(row.name, {}).setdefault(row.subscription_id, {})[row.scope_id] = row
            self._by_meter = index
        return self._by_meter.get(meter, {})


UNSUBSCRIBED = Limits("canceled", "none")


def with_edits(built: Limits, standings: Sequence[Standing], marts: View) -> Limits:
    if not (running := [standing for standing in standings if standing.is_running]):
        return UNSUBSCRIBED
    rows: list[Entitlement] = []
    for standing in running:
        own = [row for row in built.entitlements if row.subscription_id == standing.subscription_id]
        if standing.is_provisional:
            is_same = own and own[0].plan == standing.plan
            own = own if is_same else list(_under_new_plan(own, standing, marts))
            own = [replace(row, used=Decimal(standing.seats or 0)) if row.kind == "seats" else row for row in own]
        rows += own
    status, access = built.status, built.access_level
    if not built.plans:  # then the marts do not say where dunning stands, so whoever is late waits for a run
        is_late = marts.of("fct_invoices", customer_id=running[0].customer_id, status="overdue")
        status, access = ("past_due", "none") if is_late else ("active", "full")
    return Limits(status, access, [standing.plan for standing in running], rows)


def _under_new_plan(before: Sequence[Entitlement], standing: Standing, marts: View) -> Iterator[Entitlement]:
    """What was used is kept, unless the new plan counts it in another scope. What add-ons give is kept too."""
    granted = marts.of("dim_plan_entitlements", offer_id=standing.offer_id, is_trial=standing.status == "trialing")
    dated = next((row for row in before if row.kind == "meter"), None)
    window: dict[str, Any] = {n: getattr(dated, n) for n in ("period_start", "resets_on", "resets_at") if dated}
    for row in granted:
        kind = "meter" if row["kind"] == "quota" else row["kind"]
        terms = {name: value for name, value in row.items() if name in COLUMNS and value is not None}
        new = Entitlement(standing.subscription_id, standing.plan, **terms | {"kind": kind})
        earlier = [old for old in before if (old.kind, old.name) == (kind, new.name)]
        if kind == "meter":
            extra = earlier[0].add_on_quota if earlier else None
            quota = None if new.quota is None else new.quota + (extra or 0)
            new = replace(new, quota=quota, add_on_quota=extra, used=_NOTHING, **window)
            kept = [replace(new, scope_id=old.scope_id, used=old.used) for old in earlier if old.scope == new.scope]
            yield from kept or [new]
        elif not (earlier and earlier[0].add_on_value):
            yield new
    yield from (replace(old, plan=standing.plan) for old in before if old.kind == "add_on" or old.add_on_value)
