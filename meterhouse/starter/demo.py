"""The demo workspace: fixed accounts and catalog, and seeded usage for April to June 2025."""

import csv
import gzip
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from random import Random
from typing import Any

from meterhouse.paths import Paths
from meterhouse.starter.initial import FILES, copy_files
from meterhouse.warehouse.querying import query_marts
from meterhouse.workspace import postgres_url

# April and May are closed first, so that usage which arrives after that becomes adjustments on June's invoices.
CLOSES = ("2025-06-05", "2025-07-05")

_FIRST_DAY, _END = date(2025, 4, 1), date(2025, 7, 5)
_SIZES = {"free": 1, "starter": 5, "enterprise": 120}
_PROBE = '203.0.113.1 - - [{:%d/%b/%Y}:00:00:00 +0000] "GET /healthz HTTP/1.1" 200 2 "-" "kube-probe/1.33"\n'
_MARK = ".demo"

Event = dict[str, Any]


@dataclass(frozen=True)
class _Tenant:
    tenant_id: str
    size: int
    start: date
    end: date


def write_demo(root: Path) -> None:
    """A demo that is already there is left as it is."""
    if (root / _MARK).exists():
        return
    copy_files(FILES / "demo", root)
    random = Random(2025)
    tenants = list(_tenants(root, random))
    (root / "usage").mkdir(exist_ok=True)
    (root / "logs").mkdir(exist_ok=True)
    for month, log in ((4, "access.log.3.gz"), (5, "access.log.2.gz"), (6, "access.log.1"), (7, "access.log")):
        days = [(tenant, day) for day in _days(month) for tenant in tenants if tenant.start <= day < tenant.end]
        events = [event for tenant, day in days for event in _events(tenant, day, random)]
        _write_events(root / f"usage/2025-{month:02}.jsonl", events)
        _write_events(root / f"usage/2025-{month:02}-resent.jsonl", random.sample(events, len(events) // 100))
        downloads = [line for tenant, day in days for line in _downloads(tenant, day, random)]
        lines = "".join([*downloads, *map(_PROBE.format, _days(month))]).encode()
        (root / "logs" / log).write_bytes(gzip.compress(lines, mtime=0) if log.endswith(".gz") else lines)
    _write_rates(root / "accounts/exchange_rates.csv", random)
    (root / _MARK).touch()


def land_late_usage(root: Path) -> None:
    rows = [
        f"late-{tenant},{tenant},api.call,2025-05-30T22:10:00Z,1850000\n" for tenant in ("acme", "lumen", "granite")
    ]
    # One that belongs to no customer, for the quality checks and the exceptions to find.
    rows.append("stray-1,load-test,api.call,2025-06-20T09:00:00Z,5000\n")
    (root / "usage/late.csv").write_text("usage_id,tenant_id,feature_code,timestamp,quantity\n" + "".join(rows))


def receive_payments(root: Path) -> None:
    """For the first close's invoices. One customer pays nothing, and one only half."""
    table = root / "accounts/payments.csv"
    if table.exists():
        return
    random = Random(2025)
    owed = "select invoice_number, customer_id, amount_due from marts.fct_invoices where amount_due > 0 order by 1"
    rows = [
        f"bank-{n},2025-06-{random.randint(8, 23):02},{amount // 2 if customer == 'quarry' else amount},{number}\n"
        for n, (number, customer, amount) in enumerate(query_marts(Paths(root), postgres_url(), owed).rows, 1)
        if customer != "redfern"
    ]
    table.write_text("payment_id,date,amount,invoice_number\n" + "".join(rows))


def _tenants(root: Path, random: Random) -> Iterator[_Tenant]:
    def rows(table: str) -> list[dict[str, str]]:
        return list(csv.DictReader((root / f"accounts/{table}.csv").read_text(encoding="utf-8").splitlines()))

    cancelled = {row["subscription_id"] for row in rows("subscription_changes") if row["change"] == "cancel"}
    for row in rows("subscriptions"):
        pooled = [tenant["tenant_id"] for tenant in rows("tenants") if tenant["customer_id"] == row["customer_id"]]
        # A day's margin on each side keeps the usage inside the subscription in every time zone.
        end = date.fromisoformat(
            row["end_date"] or ("2025-06-01" if row["subscription_id"] in cancelled else str(_END))
        )
        start = date.fromisoformat(row["start_date"])
        for tenant_id in pooled or [row["customer_id"]]:
            size = _SIZES.get(row["plan"], 30) * random.randint(6, 18)
            yield _Tenant(tenant_id, size, start + timedelta(days=1), end - timedelta(days=2))


def _days(month: int) -> list[date]:
    days = (_FIRST_DAY + timedelta(days=n) for n in range((_END - _FIRST_DAY).days))
    return [day for day in days if day.month == month]


def _at(day: date, random: Random) -> datetime:
    return datetime.combine(day, time(), UTC) + timedelta(seconds=random.randrange(86400))


def _events(tenant: _Tenant, day: date, random: Random) -> Iterator[Event]:
    def event(feature: str, at: datetime, quantity: int, **properties: Any) -> Event:
        return {
            "usage_id": f"{random.getrandbits(64):016x}",
            "tenant_id": tenant.tenant_id,
            "feature_code": feature,
            "timestamp": f"{at:%Y-%m-%dT%H:%M:%SZ}",
            "quantity": quantity,
            **properties,
        }

    growth = 100 + (day - _FIRST_DAY).days // 3
    load = tenant.size * growth * (4 if day.weekday() >= 5 else 10) // 1000
    for _ in range(6):
        yield event("api.call", _at(day, random), load * random.randint(150, 400))
    for _ in range(3):
        yield event("login", _at(day, random), 1, user_id=f"user-{random.randint(1, 4 + tenant.size // 12)}")
    yield event("storage.gb", datetime.combine(day, time(), UTC), tenant.size * growth // 300 + random.randint(0, 3))
    seconds = {"cpu_seconds": load * random.randint(20, 70), "gpu_seconds": load * random.randint(1, 3)}
    yield event("job.run", _at(day, random), 1, region=random.choice(["us", "us", "eu"]), **seconds)


def _downloads(tenant: _Tenant, day: date, random: Random) -> Iterator[str]:
    for _ in range(3):
        address, size = f"203.0.113.{random.randint(1, 250)}", tenant.size * random.randint(500_000, 4_000_000)
        request = f"GET /v1/exports/{random.randint(1000, 9999)} HTTP/1.1"
        at = f"{_at(day, random):%d/%b/%Y:%H:%M:%S} +0000"
        yield f'{address} - {tenant.tenant_id} [{at}] "{request}" 200 {size} "-" "example-sdk/2.4"\n'


def _write_events(path: Path, events: Iterable[Event]) -> None:
    path.write_text("".join(json.dumps(event) + "\n" for event in events))


def _write_rates(path: Path, random: Random) -> None:
    """Weekly, and up to next year, so that the demo also runs as of today."""
    weeks = range(0, (datetime.now(UTC).date() - _FIRST_DAY).days + 365, 7)
    rows = [f"{_FIRST_DAY + timedelta(days=n)},1.{random.randint(12, 18)},{random.randint(162, 172)}\n" for n in weeks]
    path.write_text("Date,USD,JPY\n" + "".join(rows))
