"""Turns lines into records, rejects and skipped lines, many files' worth in one query."""

from collections import defaultdict
from collections.abc import Collection

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from ingestion.engine import sql
from ingestion.properties import NUMBERS
from ingestion.sources.files.formats import Layout
from ingestion.sources.files.formats.format import Format
from ingestion.sources.files.keys import register_keys
from ingestion.sources.files.mapping import Mapping
from ingestion.sources.files.overlap import Overlap
from ingestion.sources.pull import Gap, Pull
from meterhouse.quoting import literal
from meterhouse.settings.files import STANDARD_FIELDS, FilesSource
from meterhouse.spreadsheets import column_name

CHUNK_BYTES = 96 << 20


class Parser:
    def __init__(self, pull: Pull, source: FilesSource, origins: Collection[str]) -> None:
        self._pull, self._batch, self._db, self._source = pull, pull.batch, pull.batch.db, source
        self._pending: dict[Layout, list[pa.Table]] = defaultdict(list)
        self._pending_bytes = 0
        self._overlap = Overlap(pull.batch, origins)
        self.waiting: set[int] = set()
        """The ids of unfinished last lines that did not parse, and so were not landed."""
        self._db.execute(sql("sources/files/spellings", timezone=literal(source.timezone)))
        self._check_patterns()
        if source.key_rule and source.key_rule.lookup:
            register_keys(self._db, pull.workspace, source.key_rule.lookup)

    def _check_patterns(self) -> None:
        source = self._source
        patterns = [("pattern", source.pattern), *((f"fields.{n}", rule.pattern) for n, rule in source.fields.items())]
        for setting, conditions in (("skip", source.skip), ("only", source.only)):
            patterns += [(setting, pattern) for test in conditions for pattern in (test.pattern, test.line)]
        for setting, pattern in patterns:
            try:
                if pattern:
                    self._db.execute("select regexp_matches('', ?)", [pattern]).fetchall()
            except duckdb.Error as error:
                raise Gap(f"the pattern of `{setting}` is not valid RE2 ({error})") from None

    def add(self, layout: Layout, lines: pa.Table, origin: str, lineage: int, is_unfinished: bool) -> int:
        """Takes the lines of a block, and returns the id that the last of them will have."""
        count = len(lines)
        first_id = self._batch.reserve_ids(count)
        added = {
            "record_id": pc.cumulative_sum(pa.repeat(1, count), start=first_id - 1),
            "origin": pa.repeat(origin, count),
            "lineage": pa.repeat(lineage, count),
            "is_unfinished": pa.repeat(is_unfinished, count),
        }
        self._pending[layout].append(pa.table(dict(zip(lines.column_names, lines.columns, strict=True)) | added))
        self._pending_bytes += self._pending[layout][-1].nbytes
        if self._pending_bytes >= CHUNK_BYTES:
            self.flush()
        return first_id + count - 1

    def flush(self) -> None:
        while self._pending:
            layout, tables = self._pending.popitem()
            self._batch.add(self.judge(layout, pa.concat_tables(tables)))
            self._db.execute("drop view judged; drop table parsed; drop table if exists redacted")
            self._db.unregister("lines")
        self._pending_bytes = 0

    def judge(self, layout: Layout, lines: pa.Table, is_kept: bool = False) -> str:
        """Stages the lines that are skipped, and returns the name of a table of the others, with their reasons."""
        unset = {setting: value for setting, value in layout.settled if getattr(self._source, setting) is None}
        db, source = self._db, self._source.model_copy(update=unset)
        mapping = Mapping(layout, source, is_kept)
        db.register("lines", lines)
        db.execute(mapping.parse_query())
        self._respell(layout.format, source)
        if not is_kept:
            self._settle_numbers(layout.format, source)
        waits = "is_unfinished and syntax_error is not null"
        self.waiting.update(row[0] for row in db.execute(f"select record_id from parsed where {waits}").fetchall())
        if source.skip or source.only or layout.framing:
            self._batch.add_skipped(
                f"select * replace (withheld(coalesce(raw, properties)) as raw), "
                f"{literal(self._batch.settings_id)} as settings_id from parsed where is_skipped and not ({waits})"
            )
        fragments = {
            "requires_ids": str(source.requires_ids),
            "has_timestamp_format": str(source.timestamp_format is not None),
            "counted_elsewhere": self._overlap.reason(),
            "layout": literal(layout.dumps()),
        }
        db.execute(sql("sources/files/judge", **fragments))
        if not mapping.has_keys:
            return "judged"
        db.execute(mapping.redact_query())
        return "redacted"

    def _respell(self, format: Format, source: FilesSource) -> None:
        if self._has_row("syntax_error is null and (occurred_at is null or quantity is null)"):
            settings = {
                "date_order": source.date_order,
                "decimal_mark": source.decimal_mark,
                "is_typed": format.is_typed,
                "has_stored_numbers": format.has_stored_numbers,
                "has_timestamp_format": source.timestamp_format is not None,
            }
            self._db.execute(sql("sources/files/respell"), settings)
            self._db.execute(sql("sources/files/apply_respelled"))

    def _settle_numbers(self, format: Format, source: FilesSource) -> None:
        db = self._db
        is_point_unclear = format.may_group_with_points(source)
        # Without a comma in any number, points are decimal points.
        has_comma = rf"if({format.may_have_commas()}, regexp_matches(properties, '\d,\d'), false)"
        if not (is_point_unclear or format.has_stored_numbers or self._has_row(has_comma)):
            return
        if not self._has_row(r"""regexp_matches(properties, '"\s*[1-9]\d{0,2}[.,]\d{3}\s*"')"""):
            return
        key_column = [column_name(source.key_rule.field or "")] if source.key_rule else []
        settings = {
            "decimal_mark": source.decimal_mark,
            "is_point_unclear": is_point_unclear,
            "is_typed": format.is_typed,
            "has_stored_numbers": format.has_stored_numbers,
            "not_values": [*STANDARD_FIELDS, *key_column],
        }
        db.execute(sql("sources/files/numbers"), settings)
        db.execute(sql("sources/files/apply_numbers"), {"name": NUMBERS})
        unclear = "select distinct origin, unclear_column from numbers where unclear_column is not null order by all"
        for origin, column in db.execute(unclear).fetchall():
            self._pull.warnings.append(
                f"{origin}: numbers in {column} could have decimals or thousands; if a meter reads them, "
                "set `decimal_mark` and read the file again with `retract --replace`"
            )

    def _has_row(self, condition: str) -> bool:
        return bool(self._db.execute(f"select 1 from parsed where {condition} limit 1").fetchall())
