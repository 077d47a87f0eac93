"""Whether the warehouse holds a build that passed its checks, for the steps that read it later."""

from datetime import UTC, datetime

import pyarrow as pa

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
