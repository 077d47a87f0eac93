"""Has workers read for a batch. Each stores its own parts; one commit then names them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from ingestion.engine import Connection
from ingestion.lake.batch import Batch, Share
from ingestion.lake.log import Commit, Upkeep, read_log
from ingestion.lake.snapshot import Lake
from ingestion.sources.pull import Pull
from ingestion.tasks import Tasks
from meterhouse.storage.store import Store

Read = Callable[[Pull], None]


@dataclass(frozen=True)
class _Order:
    """All that is needed to open the same batch elsewhere."""

    workspace: Path
    store: Store
    shards: int
    number: int
    source: str
    settings_id: str
    apart_from: tuple[str, ...]
    as_of: datetime
    backfill_days: tuple[date, date] | None


def delegate(pull: Pull, reads: Sequence[Read]) -> None:
    batch, tasks = pull.batch, Tasks(pull.batch.db, pull.workers)
    order = _Order(
        pull.workspace, batch.lake.store, batch.lake.shards, batch.number, batch.source, batch.settings_id,
        batch.apart_from, pull.as_of, pull.backfill_days,
    )  # fmt: skip
    started = [tasks.start(land_share, order, read) for read in reads]
    for number, task in enumerate(started, 1):
        pull.progress(f"Reading {batch.source}: task {number:,} of {len(reads):,}")
        share, warnings, gaps = task.result()
        batch.adopt(share)
        pull.warnings.extend(warnings)
        pull.gaps.extend(gaps)


def land_share(db: Connection, order: _Order, read: Read) -> tuple[Share, list[str], list[str]]:
    store = order.store
    lake = Lake(store, read_log(store, Commit)[: order.number - 1], read_log(store, Upkeep), order.shards)
    with store.staging() as staging:
        batch = Batch(db, lake, staging, order.source, order.settings_id, order.as_of, order.apart_from)
        pull = Pull(order.workspace, batch, order.as_of, order.backfill_days, lambda _: None)
        read(pull)
        pull.withdraw_repaired_rejects()
        return batch.hand_over(), pull.warnings, pull.gaps
