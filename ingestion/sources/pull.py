"""What a source's reader is given, and how it reports."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from ingestion.lake.batch import Batch
from meterhouse.workers import HERE, Workers


class Gap(Exception):
    """Usage may exist that cannot be read. The message gives the cause and, where there is one, the fix."""


@dataclass(frozen=True)
class Pull:
    workspace: Path
    batch: Batch
    as_of: datetime
    backfill_days: tuple[date, date] | None
    """The first and last UTC day to read again, whatever the checkpoint says."""
    progress: Callable[[str], None]
    is_preview: bool = False
    """A few records are enough: the batch goes to a lake that is thrown away."""
    reread: set[int] = field(default_factory=set)
    """The lineages of files whose withdrawn lines are to land again."""
    workers: Workers = HERE
    warnings: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)

    def withdraw_repaired_rejects(self) -> None:
        if repaired := self.batch.withdraw_repaired_rejects():
            self.warnings.append(f"{repaired:,} records that were rejected earlier have now been accepted")
