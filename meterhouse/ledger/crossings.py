"""Records the thresholds of quotas that use has reached, each once."""

from collections.abc import Sequence

from sqlalchemy import Engine, select

from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, Row, new_entry, writing


def record_crossings(engine: Engine, act: Act, crossings: Sequence[Row]) -> int:
    if not crossings:
        return 0
    key, first_day = list(tables.quota_crossings.primary_key), min(row["period_start"] for row in crossings)
    with writing(engine) as connection:
        known = set(
            map(tuple, connection.execute(select(*key).where(tables.quota_crossings.c.period_start >= first_day)))
        )
        if new := [row for row in crossings if tuple(row[column.name] for column in key) not in known]:
            new_entry(connection, act, "cross", f"{len(new):,} thresholds of quotas").append(
                tables.quota_crossings, new
            )
    return len(new)
