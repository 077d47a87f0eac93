"""Seeded usage, and a workspace that bills it. The same arguments always give the same bytes."""

import json
import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import duckdb

from meterhouse.quoting import literal

FEATURES = ("api.call", "llm.tokens", "egress.bytes", "build.seconds")

# Event n depends on n alone, so a resend repeats one from a little earlier. Cubing skews the customers' sizes: of
# 1,000, the largest sends a tenth of all events.
_EVENTS = """
    with numbered as (
        select range as position, if(range % 100 = 99, greatest(range - 1 - hash(range, $seed) % 98, 0), range) as n
        from range($first, $last)
    )
    select
        position,
        md5(concat_ws('/', $seed, $start, n))::uuid::varchar as usage_id,
        'c' || floor($customers * pow(hash(n, $seed, 1) % 1000000 / 1000000, 3))::bigint as tenant_id,
        $features[1 + (hash(n, $seed, 2) % 4)::integer] as feature_code,
        $start::timestamp + to_milliseconds((n::hugeint * $days * 86400000 // $events)::bigint) as occurred_at,
        1 + hash(n, $seed, 3) % 5000 as quantity
    from numbered
"""
_JSON = """
    '{"usage_id":"' || usage_id || '","tenant_id":"' || tenant_id || '","feature_code":"' || feature_code
    || '","timestamp":"' || strftime(occurred_at, '%Y-%m-%dT%H:%M:%S.%gZ') || '","quantity":' || quantity || '}'
"""
_NGINX = """
    '203.0.113.' || quantity % 250 || ' - ' || tenant_id || strftime(occurred_at, ' [%d/%b/%Y:%H:%M:%S +0000] ')
    || '"GET /v1/' || feature_code || '/' || left(usage_id, 8) || ' HTTP/1.1" 200 ' || quantity
    || ' "-" "example-client/2.1 (linux; x86_64)"'
"""


@dataclass(frozen=True)
class Workload:
    events: int
    customers: int = 1000
    start: date = date(2025, 4, 1)
    days: int = 30
    files: int = 1
    is_nginx: bool = False
    seed: int = 1

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        values = {name: getattr(self, name) for name in ("events", "customers", "start", "days", "seed")}
        query = f"select {_NGINX if self.is_nginx else _JSON} from ({_EVENTS})"
        with duckdb.connect() as db:
            db.execute("set enable_progress_bar = false")
            for number in range(self.files):
                span = {"first": self.events * number // self.files, "last": self.events * (number + 1) // self.files}
                file = literal(folder / f"{self.start}-{number:05}.{'log' if self.is_nginx else 'jsonl'}")
                options = "format csv, header false, quote '', escape '', delimiter '\t'"
                db.execute(f"copy ({query}) to {file} ({options})", values | span | {"features": FEATURES})


def events_workspace(root: Path, usage: Path, workload: Workload, **settings: Any) -> None:
    source: dict[str, Any] = {"type": "files", "path": str(usage)}
    meters = {name.replace(".", "_"): {"feature": name, "aggregation": "sum"} for name in FEATURES}
    if workload.is_nginx:
        fields = {"tenant_id": "remote_user", "feature_code": {"value": FEATURES[0]}, "quantity": "body_bytes_sent"}
        source |= {"format": "nginx", "fields": fields}
    write_workspace(root, {"sources": {"usage": source}, **settings}, meters, workload.customers, workload.start)


def write_workspace(root: Path, settings: dict[str, Any], meters: dict[str, Any], customers: int, start: date) -> None:
    """Every customer pays a fee, and for each meter in two tiers."""
    charges = {meter: {"included": 1000, "price": 0.002, "per": 100} for meter in meters}
    plans = {"standard": {"currency": "USD", "fee": 49, "charges": charges}}
    files = {
        "meterhouse.yaml": json.dumps({"seller": {"name": "Example Cloud"}, **settings}),
        "catalog.yaml": json.dumps({"meters": meters, "plans": plans}),
        "accounts/customers.csv": "customer_id,name\n" + "".join(f"c{n},Customer {n}\n" for n in range(customers)),
        "accounts/subscriptions.csv": "subscription_id,customer_id,plan,start_date\n"
        + "".join(f"s{n},c{n},standard,{start}\n" for n in range(customers)),
    }
    shutil.rmtree(root, ignore_errors=True)
    (root / "accounts").mkdir(parents=True)
    for name, text in files.items():
        (root / name).write_text(text)
