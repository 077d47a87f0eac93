"""The formats that a file's lines can have."""

from ingestion.sources.files.content import Content
from ingestion.sources.files.formats.delimited import Delimited
from ingestion.sources.files.formats.format import Format
from ingestion.sources.files.formats.json_lines import JsonLines
from ingestion.sources.files.formats.nginx import Nginx
from ingestion.sources.pull import Gap
from meterhouse.settings.files import FilesSource
from meterhouse.spreadsheets import HEADER_SEARCH_LINES

# Tried in this order. Parquet reaches the parser as JSON Lines.
FORMATS: dict[str, type[Format]] = {
    "jsonl": JsonLines,
    "nginx": Nginx,
    "csv": Delimited,
}


def detect_format(content: Content, source: FilesSource) -> Format:
    if content.is_parquet:
        return JsonLines()
    lines = content.head.decode(errors="replace").split("\n", HEADER_SEARCH_LINES)[:HEADER_SEARCH_LINES]
    for name, format in FORMATS.items():
        if source.format in (None, name) and (found := format.detect(lines, source, source.format == name)):
            return found
    expected = source.format or "JSON Lines, Parquet, an nginx log, or CSV with a header that names its columns"
    raise Gap(f"it is not {expected}; correct it, or narrow `path` to leave it out")
