"""Keeps a file that two sources match from being billed twice, where its lines have no ids to tell."""

from collections.abc import Collection

from ingestion.engine import sql
from ingestion.lake.batch import Batch
from meterhouse.quoting import literal


class Overlap:
    def __init__(self, batch: Batch, origins: Collection[str]) -> None:
        self._batch = batch
        wanted = {f"file/{origin}" for origin in origins}
        self._others = {
            commit.first_name: batch.lake.name_of(commit)
            for commit in batch.lake.commits
            if commit.first_name != batch.first_name and not wanted.isdisjoint(commit.checkpoint)
        }

    def __bool__(self) -> bool:
        return bool(self._others)

    def reason(self) -> str:
        """SQL for the reason to reject a row of `parsed`, or null."""
        if not self._others:
            return "null"
        db, lake = self._batch.db, self._batch.lake
        days = {day for (day,) in db.execute("select distinct cast(occurred_at as date) from parsed").fetchall()}
        parts = [part for name in self._others for part in lake.parts("records", name) if part.day in days]
        db.execute(sql("sources/files/overlap", records=lake.live("records", parts)))
        reason = (
            f"the source {' or '.join(sorted(self._others.values()))} has counted this line for the same feature; "
            "narrow `path`, or give each source its own feature_code"
        )
        return f"if(record_id in (select counted_id from counted_elsewhere), {literal(reason)}, null)"
