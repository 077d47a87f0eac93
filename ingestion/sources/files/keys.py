"""The table that gives the tenant of each API key. No message here may quote a cell of it."""

import csv
import io
import re
from hashlib import sha256
from pathlib import Path

import pyarrow as pa

from ingestion.engine import Connection
from ingestion.sources.files.content import open_content
from ingestion.sources.files.stored import LocalFile
from ingestion.sources.pull import Gap
from meterhouse.spreadsheets import column_name, find_header

_PLAIN, _HASHED = ("key", "api_key"), ("sha256", "key_sha256")


def register_keys(db: Connection, workspace: Path, name: str) -> None:
    """Defines `api_keys`: key_hash and key_tenant."""
    try:
        if not (workspace / name).exists():
            raise Gap("it does not exist; create it or correct `lookup`")
        with open_content(db, LocalFile(workspace / name), None) as content:
            data = content.open().read()
        tenants = _read(data.decode())
    except UnicodeDecodeError:
        raise Gap(f"the lookup table {name} is not UTF-8; save it as that") from None
    except Gap as gap:
        raise Gap(f"the lookup table {name}: {gap}") from None
    columns = {"key_hash": list(tenants), "key_tenant": list(tenants.values())}
    db.register("api_keys", pa.table(columns, pa.schema(dict.fromkeys(columns, pa.string()))))


def _read(text: str) -> dict[str, str]:
    lines = io.StringIO(text).readlines()
    header = find_header(lines, {"tenant_id", *_PLAIN, *_HASHED})
    columns = [column_name(cell) for cell in header.cells] if header else []
    if not header or "tenant_id" not in columns or not {*columns} & {*_PLAIN, *_HASHED}:
        raise Gap("it needs a header with tenant_id, and key or sha256")
    tenants: dict[str, str] = {}
    for number, line in enumerate(lines[header.index + 1 :], header.index + 2):
        try:
            cells = next(csv.reader([line], delimiter=header.delimiter, skipinitialspace=True), [])
        except csv.Error:
            raise Gap(f"line {number} is not a row of CSV") from None
        row = {column: cell.strip() for column, cell in zip(columns, cells, strict=False) if cell.strip()}
        hashes = [sha256(row[column].encode()).hexdigest() for column in _PLAIN if column in row]
        hashes += [row[column].lower() for column in _HASHED if column in row]
        if row and not (hashes and "tenant_id" in row):
            raise Gap(f"line {number} lacks its key or its tenant_id")
        for key_hash in hashes:
            if not re.fullmatch(r"[0-9a-f]{64}", key_hash):
                raise Gap(f"the sha256 on line {number} is not 64 hexadecimal digits")
            if tenants.setdefault(key_hash, row["tenant_id"]) != row["tenant_id"]:
                raise Gap(f"the key on line {number} belongs to another tenant on an earlier line")
    return tenants
