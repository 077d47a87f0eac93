"""Whether the warehouse holds a build that passed its checks, for the steps that read it later."""

from datetime import UTC, date, datetime

import pyarrow as pa

from meterhouse.clock import naive
from meterhouse.errors import MeterhouseError
from meterhouse.warehouse.arrow import FLAG, table
from meterhouse.warehouse.engines import Warehouse

_BUILD = pa.schema([("is_finished", FLAG)])


def mark_build(warehouse: Warehouse, is_finished: bool) -> None:
    warehouse.replace("build", table([(is_finished,)], is_finished=FLAG))


def finished_build(warehouse: Warehouse) -> datetime:
    """Its as-of time."""
    warehouse.ensure("build", _BUILD)
    if not warehouse.rows("select 1 from raw.build where is_finished"):
        raise MeterhouseError("the last build is missing or did not finish; `meterhouse run` first")
    as_of: datetime = warehouse.rows("select as_of from raw.run_settings")[0]["as_of"]
    return as_of.replace(tzinfo=UTC)


def first_day_needed(warehouse: Warehouse, now: datetime) -> date:
    """The first UTC day of any period that is open, or can still be adjusted."""
    built = finished_build(warehouse)
    query = "select min(starts_at) as first from intermediate.int_periods where is_open or adjustable_until >= %s"
    first: datetime | None = warehouse.rows(query, [naive(now)])[0]["first"]
    # What the build has not seen yet may begin any time after it.
    return min(first or naive(now), naive(built)).date()
