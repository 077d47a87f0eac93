"""A batch in the making. Nothing of it is visible until `commit`, and then all of it is, with its checkpoint."""

from collections.abc import Callable, Collection
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from ingestion.engine import Connection, sql
from ingestion.lake.columns import COLUMNS, select_list
from ingestion.lake.log import SEQUENCE_BITS, UNSKIPPED, Commit, Kind, Part, append
from ingestion.lake.snapshot import Lake
from ingestion.lake.store import checksum
from meterhouse.quoting import literal

# Giving up early on a dictionary of ids, which never pays, makes writing a third faster.
_PARQUET = "format parquet, compression zstd, compression_level 1, dictionary_size_limit 4096, write_bloom_filter false"
_MOST_FEATURES = 200


class Batch:
    def __init__(
        self,
        db: Connection,
        lake: Lake,
        staging: Path,
        source: str,
        settings_id: str,
        as_of: datetime,
        apart_from: Collection[str] = (),
    ) -> None:
        self.db, self.settings_id = db, settings_id
        self.number = len(lake.commits) + 1
        self.first_name = lake.first_name(source, settings_id, apart_from)
        self.checkpoint = lake.checkpoint(self.first_name)
        """The source's own state, as JSON values. It is committed as the source leaves it."""
        self._lake, self._staging, self.source, self._as_of = lake, staging, source, as_of
        self._committed_checkpoint = dict(self.checkpoint)
        self._staged: dict[Part, Path] = {}
        self._withdrawn: dict[int, str] = {}
        self._next_id = self.number << SEQUENCE_BITS
        self._unskipped = 0

    @property
    def lake(self) -> Lake:
        """As it was before this batch."""
        return self._lake

    @property
    def newly_skipped(self) -> int:
        """Once committed: the skipped lines, less those that only replace earlier ones."""
        return max(0, self.count("skipped") - self._unskipped)

    def reserve_ids(self, count: int) -> int:
        """The first of `count` consecutive record ids."""
        self._next_id += count
        return self._next_id - count

    def count(self, *kinds: Kind) -> int:
        return sum(part.rows for part in self._staged if part.kind in kinds)

    def add(self, table: str) -> None:
        """Stages a table's rows: as rejects where `reason` is set, else as records. Absent columns are null."""
        columns = frozenset(column[0] for column in self.db.execute(f"from {table} limit 0").description)
        records = f"(select {select_list('records', columns)} from {table} as rows where reason is null)"
        self._write_days("records", records, self.db.execute(sql("lake/profile", records=records)).fetchall())
        self._write(
            "rejects", f"select {select_list('rejects', columns)} from {table} as rows where reason is not null"
        )

    def add_holdings(self, table: str) -> None:
        days = self.db.execute(f"select distinct day, false, false, null from {table}").fetchall()
        columns = select_list("holdings", frozenset(COLUMNS["holdings"]))
        self._write_days("holdings", f"(select {columns} from {table} as rows)", days)

    def add_skipped(self, rows: str) -> None:
        """Stages a query's rows as lines that are not usage, so that they are known when their file is read again."""
        self._write("skipped", f"select {select_list('skipped', frozenset(COLUMNS['skipped']))} from ({rows}) as rows")

    def withdraw(self, record_ids: Collection[int], reason: str) -> None:
        """Takes back records or rejects of this source. Ids that name nothing live are ignored."""
        self._withdrawn |= dict.fromkeys(record_ids, reason)

    def live(self, kind: Kind, wanted: Callable[[Part], bool] = lambda part: True, with_retracted: bool = False) -> str:
        """SQL for this source's live rows in the wanted parts, counting what this batch has done so far."""
        parts = [part for part in self._lake.parts(kind, self.first_name) if wanted(part)]
        staged = [file for part, file in self._staged.items() if part.kind == kind and wanted(part)]
        rows = self._lake.live(kind, parts, staged, with_retracted)
        if not self._withdrawn:
            return rows
        self._register_withdrawn()
        return f"(select * from {rows} anti join withdrawn using (record_id))"

    def withdraw_repaired_rejects(self) -> int:
        """A reject stops counting once the same event or sample has been accepted from the same origin."""
        if not self.count("records") or not self._lake.parts("rejects", self.first_name):
            return 0
        query = sql(
            "lake/repaired",
            rejects=self.live("rejects", lambda part: part.batch < self.number),
            records=self.live("records", lambda part: part.batch == self.number),
        )
        repaired = self.db.sql(query).to_arrow_table()["record_id"].to_pylist()
        self.withdraw(repaired, "repaired")
        return len(repaired)

    def commit(self) -> None:
        self._stage_withdrawals()
        before, after = self._committed_checkpoint, self.checkpoint
        changes = {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}
        is_renamed = self.source != self.first_name and all(c.source != self.source for c in self._lake.commits)
        if not (self._staged or changes or is_renamed):
            return
        self._lake.store.put({part.key: file for part, file in self._staged.items()})
        commit = Commit(
            batch=self.number,
            source=self.source,
            first_name=self.first_name,
            settings_id=self.settings_id,
            as_of=self._as_of,
            parts=tuple(self._staged),
            checkpoint=changes,
        )
        append(self._lake.store, commit, self._staging)

    def _register_withdrawn(self) -> None:
        ids = pa.array(list(self._withdrawn), pa.int64())
        self.db.register("withdrawn", pa.table({"record_id": ids, "reason": list(self._withdrawn.values())}))

    def _stage_withdrawals(self) -> None:
        if not self._withdrawn:
            return
        self._register_withdrawn()
        batches = {record_id >> SEQUENCE_BITS for record_id in self._withdrawn}
        self._withdrawn = {}
        records = self.live("records", lambda part: part.batch in batches)
        rejects = self.live("rejects", lambda part: part.batch in batches)
        skipped = self.live("skipped", lambda part: part.batch in batches)
        self.db.execute(
            sql("lake/withdrawals", records=records, rejects=rejects, skipped=skipped, unskipped=literal(UNSKIPPED))
        )
        [(self._unskipped,)] = self.db.execute(
            "select count(*) from withdrawals where reason = ?", [UNSKIPPED]
        ).fetchall()
        self._write("withdrawals", "from withdrawals where day is null")
        days = self.db.execute("select distinct day, false, false, null from withdrawals where day is not null")
        self._write_days("withdrawals", "(from withdrawals where day is not null)", days.fetchall())

    def _write(self, kind: Kind, query: str) -> None:
        file = self._staging / f"{len(self._staged)}.parquet"
        [(rows,)] = self.db.execute(f"copy ({query}) to {literal(file)} ({_PARQUET})").fetchall()
        if rows:
            self._stage(kind, None, file, rows)
        else:
            file.unlink(missing_ok=True)

    def _write_days(self, kind: Kind, rows: str, profile: list[tuple[Any, ...]]) -> None:
        if not profile:
            return
        days = {f"day={day}": (day, *facts) for day, *facts in profile}
        folder = self._staging / str(len(self._staged))
        options = f"{_PARQUET}, partition_by (day), write_partition_columns true, return_stats true"
        for name, count, *_ in sorted(self.db.execute(f"copy {rows} to {literal(folder)} ({options})").fetchall()):
            day, has_ids, has_samples, features = days[Path(name).parent.name]
            listed = tuple(sorted(features)) if features and len(features) <= _MOST_FEATURES else None
            self._stage(kind, day, Path(name), count, has_ids=has_ids, has_samples=has_samples, features=listed)

    def _stage(self, kind: Kind, day: date | None, file: Path, rows: int, **facts: Any) -> None:
        # The staging folder's random name keeps these keys apart from any that a killed run left behind.
        name = f"{self.number:08}-{self._staging.name}-{len(self._staged)}.parquet"
        key = f"{kind}/day={day}/{name}" if day else f"{kind}/{name}"
        size, crc32 = file.stat().st_size, checksum(file)
        part = Part(kind=kind, key=key, batch=self.number, day=day, rows=rows, size=size, crc32=crc32, **facts)
        self._staged[part] = file
