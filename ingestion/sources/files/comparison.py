"""Compares a file with what the lake has of it, line by line, when it did not simply grow."""

from dataclasses import dataclass

import pyarrow as pa

from ingestion.engine import sql
from ingestion.lake.batch import Batch
from ingestion.lake.log import SEQUENCE_BITS, Part
from ingestion.sources.files.content import Content
from ingestion.sources.files.formats.format import Format
from ingestion.sources.files.lines import read_blocks


@dataclass(frozen=True)
class Comparison:
    rows: pa.Table
    """line (null if it is gone), record_id (null if it is new), is_reject, and is_replaced; see comparison.sql."""
    landed: int
    present: int
    shared: int
    distinct_shared: int

    @property
    def is_mostly_shared(self) -> bool:
        """Separate logs can have a line in common by chance, but not most of their lines."""
        return self.distinct_shared > 1 and 2 * self.shared > min(self.landed, self.present)

    @property
    def is_correction(self) -> bool:
        """Whether enough of the file is left to take what is gone for corrected, not for rotated away."""
        return 2 * self.shared >= self.landed or self.present == self.landed


def compare(batch: Batch, content: Content, format: Format, lineage: int, with_retracted: bool) -> Comparison:
    db = batch.db
    db.execute("create or replace temp table present (line bigint, digest uhugeint)")
    for block in read_blocks(content.open(), format, lines_before=0):
        db.register("block", block.lines)
        db.execute("insert into present select line, md5_number(raw) from block where not is_blank(raw)")

    def since_first_read(part: Part) -> bool:
        return part.batch >= lineage >> SEQUENCE_BITS

    records = batch.live("records", since_first_read, with_retracted)
    rejects = batch.live("rejects", since_first_read, with_retracted)
    db.execute(sql("sources/files/comparison", records=records, rejects=rejects), {"lineage": lineage})
    shared = "filter (line is not null and record_id is not null)"
    counts = f"select count(record_id), count(line), count(*) {shared}, count(distinct digest) {shared} from compared"
    [(landed, present, both, distinct)] = db.execute(counts).fetchall()
    rows = db.sql("select line, record_id, is_reject, is_replaced from compared").to_arrow_table()
    return Comparison(rows, landed, present, both, distinct)
