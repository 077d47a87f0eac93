"""The columns of an export that matter here, in batches, from CSV or Parquet. Each row comes with its `line`."""

import csv
import io
import re
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO, TextIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from ingestion.sources.files.compression import compression_of, expanded
from ingestion.sources.files.streams import as_stream, blocks_of
from meterhouse.errors import MeterhouseError, Place
from meterhouse.spreadsheets import HEADER_SEARCH_LINES, column_name, find_header, looks_western, marked_encoding

COLUMNS = (
    *("BilledCost", "EffectiveCost", "BillingCurrency", "BillingPeriodStart", "ChargePeriodStart", "ChargePeriodEnd"),
    *("BillingAccountId", "BillingAccountName", "SubAccountId", "SubAccountName", "ServiceName", "ServiceCategory"),
    *("ChargeCategory", "ChargeClass", "ChargeDescription", "ResourceId", "ResourceType", "SkuId", "Tags"),
)
_BY_LETTERS = {name.lower(): name for name in COLUMNS}
_HEADINGS = {*_BY_LETTERS, *map(column_name, COLUMNS)}
_BATCH_ROWS = 50_000
_LONGEST_HEADING = 1 << 16


class Irregular(Exception):
    """The CSV file is not simply one row on each line, and must be read with care."""


@dataclass(frozen=True)
class _Layout:
    encoding: str
    header_line: int
    delimiter: str
    width: int
    positions: dict[str, int]


def is_parquet(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(4) == b"PAR1"


def batches(file: BinaryIO, origin: str, needed: Collection[Sequence[str]], with_care: bool) -> Iterator[pa.Table]:
    """Of each group of columns in `needed`, the file must have one."""
    try:
        if is_parquet(file):
            yield from _parquet(file, origin, needed)
        else:
            layout = _layout(file, origin, needed)
            yield from _careful_csv(file, origin, layout) if with_care else _plain_csv(file, layout)
    except (OSError, EOFError, UnicodeError, zlib.error, pa.ArrowException) as error:
        raise MeterhouseError(f"{origin}: is cut short or damaged ({error}); fetch it again") from None


def _positions(header: Sequence[str], place: Place, needed: Collection[Sequence[str]]) -> dict[str, int]:
    names = [_BY_LETTERS.get(column_name(cell).replace("_", "")) for cell in header]
    for group in needed:
        if not set(group) & set(names):
            raise MeterhouseError(f"{place}: has no column {' or '.join(group)}")
    for name in COLUMNS:
        if names.count(name) > 1:
            raise MeterhouseError(f"{place}: has the column {name} twice")
    return {name: position for position, name in enumerate(names) if name}


def _numbered(table: pa.Table, first: int) -> pa.Table:
    return table.append_column("line", pa.array(range(first, first + len(table)), pa.int64()))


def _parquet(file: BinaryIO, origin: str, needed: Collection[Sequence[str]]) -> Iterator[pa.Table]:
    parquet = pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)
    header, row = parquet.schema_arrow.names, 1
    positions = _positions(header, Place(origin), needed)
    stored = [header[position] for position in positions.values()]
    for batch in parquet.iter_batches(_BATCH_ROWS, columns=stored):
        yield _numbered(pa.table(batch).select(stored).rename_columns(list(positions)), row)
        row += len(batch)


def _bytes(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return blocks_of(expanded(file, compression_of(file.read(4))))


def _text(file: BinaryIO, encoding: str) -> TextIO:
    return io.TextIOWrapper(as_stream(_bytes(file)), encoding, "surrogateescape", newline="")


def _layout(file: BinaryIO, origin: str, needed: Collection[Sequence[str]]) -> _Layout:
    head = next(_bytes(file), b"")
    if head.startswith(b"PK\x03\x04"):
        raise MeterhouseError(f"{origin}: is a workbook or a zip archive; a FOCUS export is read as CSV or Parquet")
    encoding = marked_encoding(head) or "utf-8"
    text = _text(file, encoding)
    header = find_header([text.readline(_LONGEST_HEADING) for _ in range(HEADER_SEARCH_LINES)], _HEADINGS)
    if header is None:
        raise MeterhouseError(f"{origin}:1: has no header with FOCUS columns such as BilledCost; is it an export?")
    positions = _positions(header.cells, Place(origin, header.index + 1), needed)
    return _Layout(encoding, header.index + 1, header.delimiter, len(header.cells), positions)


def _plain_csv(file: BinaryIO, layout: _Layout) -> Iterator[pa.Table]:
    """Arrow is fast, but knows no line numbers and lets an open quote swallow rows, so lines and quotes are counted."""
    if layout.header_line > 1 or not layout.encoding.startswith("utf-8"):
        raise Irregular
    names = {position: name for name, position in layout.positions.items()}
    reading = arrow_csv.ReadOptions(
        column_names=[names.get(position, str(position)) for position in range(layout.width)], use_threads=False
    )
    parsing = arrow_csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False)
    converting = arrow_csv.ConvertOptions(
        include_columns=list(layout.positions), column_types=dict.fromkeys(layout.positions, pa.string())
    )
    stream, line = as_stream(_bytes(file)), 2
    if b"\r" in stream.readline(_LONGEST_HEADING).rstrip():
        raise Irregular
    while block := stream.read(16 << 20) + stream.readline():
        try:
            table = arrow_csv.read_csv(pa.BufferReader(block), reading, parsing, converting)
        except pa.ArrowInvalid:
            raise Irregular from None
        is_padded = any(pc.any(pc.starts_with(column, ' "')).as_py() for column in table.columns)
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :]
        if is_padded or last_line.count(b'"') % 2 or len(table) != block.count(b"\n", 0, -1) + 1:
            raise Irregular
        yield _numbered(table, line)
        line += len(table)


def _careful_csv(file: BinaryIO, origin: str, layout: _Layout) -> Iterator[pa.Table]:
    rows = _rows(_text(file, layout.encoding), origin, layout)
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield pa.table(list(map(list, zip(*batch, strict=True))), [*layout.positions, "line"])


def _rows(text: TextIO, origin: str, layout: _Layout) -> Iterator[list[str | int]]:
    lines = islice(text, layout.header_line, None)
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True, strict=True)
    line = layout.header_line + 1
    try:
        for cells in reader:
            if "".join(cells).strip(" \t\x1a\xa0"):
                if len(cells) < layout.width or any(cells[layout.width :]):
                    raise csv.Error(f"it has {len(cells)} cells and the header has {layout.width}")
                yield [*(_decoded(cells[at], origin, line, name) for name, at in layout.positions.items()), line]
            line = layout.header_line + reader.line_num + 1
    except csv.Error as error:
        raise MeterhouseError(f"{origin}:{line}: the row is cut short or wrongly quoted: {error}") from None


def _decoded(cell: str, origin: str, line: int, column: str) -> str:
    if cell.isascii() or not re.search("[\udc80-\udcff]", cell):
        return cell
    raw = cell.encode(errors="surrogateescape")
    if not looks_western(raw):
        raise MeterhouseError(f"{Place(origin, line, column)}: is neither UTF-8 nor Windows-1252; save it as UTF-8")
    return raw.decode("cp1252")
