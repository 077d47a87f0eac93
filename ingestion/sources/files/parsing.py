"""Turns lines into records and rejects, many files' worth in one query."""

import re
from collections import defaultdict

import duckdb
import pyarrow as pa

from ingestion.engine import literal, sql
from ingestion.lake.batch import Batch
from ingestion.properties import Lookups
from ingestion.sources.files.formats.format import Format
from ingestion.sources.pull import Gap
from meterhouse.settings.files import STANDARD_FIELDS, FieldRule, FilesSource

CHUNK_BYTES = 96 << 20


class Parser:
    def __init__(self, batch: Batch, source: FilesSource) -> None:
        self._batch, self._source = batch, source
        self._pending: dict[Format, list[pa.Table]] = defaultdict(list)
        self._pending_bytes = 0
        self.waiting: set[int] = set()
        """The ids of unfinished last lines that did not parse, and so were not landed."""
        batch.db.execute(sql("sources/files/spellings", timezone=literal(source.timezone)))
        for name, rule in source.fields.items():
            try:
                batch.db.execute("select regexp_matches('', ?)", [rule.pattern or ""]).fetchall()
            except duckdb.Error as error:
                raise Gap(f"the pattern of `fields.{name}` is not valid RE2 ({error})") from None

    def add(self, format: Format, lines: pa.Table) -> None:
        """Takes record_id, origin, lineage, line, raw, is_garbled and is_unfinished."""
        self._pending[format].append(lines)
        self._pending_bytes += lines.nbytes
        if self._pending_bytes >= CHUNK_BYTES:
            self.flush()

    def flush(self) -> None:
        while self._pending:
            format, tables = self._pending.popitem()
            self._parse(format, pa.concat_tables(tables))
        self._pending_bytes = 0

    def _parse(self, format: Format, lines: pa.Table) -> None:
        db, source = self._batch.db, self._source
        db.register("lines", lines)
        db.execute(_parse_query(format, source))
        [(unusual,)] = db.execute(
            "select count(*) from parsed where occurred_at is null or quantity is null"
        ).fetchall()
        if unusual:
            settings = {"date_order": source.date_order, "decimal_mark": source.decimal_mark}
            db.execute(sql("sources/files/respell"), settings)
            db.execute(sql("sources/files/apply_respelled"))
        waiting = db.execute("select record_id from parsed where is_unfinished and syntax_error is not null")
        self.waiting.update(record_id for (record_id,) in waiting.fetchall())
        db.execute(sql("sources/files/judge", requires_ids=str(source.requires_ids)))
        self._batch.add("judged")
        db.execute("drop view judged; drop table parsed")
        db.unregister("lines")


def _parse_query(format: Format, source: FilesSource) -> str:
    found, in_envelope = Lookups("found"), Lookups("in_envelope")

    def mapped(rule: FieldRule) -> str:
        if rule.field is None:
            return f"cleaned({literal(rule.value)})"
        text = f"coalesce({found.value(rule.field)}, {in_envelope.value(rule.field)})"
        if rule.pattern:
            text = f"regexp_extract({text}, {literal(rule.pattern)}, {re.compile(rule.pattern).groups})"
        return f"cleaned({text})"

    fields = {name: f"cleaned({found.value(format.default_fields.get(name, name))})" for name in STANDARD_FIELDS}
    fields |= {name: mapped(rule) for name, rule in source.fields.items()}
    extra = [f"{literal(name)}, {fields[name]}" for name in source.fields if name not in STANDARD_FIELDS]
    return sql(
        "sources/files/parse",
        documents=format.documents(),
        found=found.extraction("properties"),
        in_envelope=in_envelope.extraction("envelope"),
        properties=f"json_merge_patch(properties, json_object({', '.join(extra)}))::varchar" if extra else "properties",
        is_quantity_mapped=str("quantity" in source.fields),
        is_point_unclear=str(format.may_group_with_points(source)),
        **{name: fields[name] for name in STANDARD_FIELDS},
    )
