from datetime import UTC, datetime

import duckdb

from ingestion.erasure import erase_records
from ingestion.lake.snapshot import read_parquet


def test_records_near_another_customers_time_with_the_tenant_stay(book):
    for day in ("2025-01-10", "2025-02-20", "2025-03-10"):
        book.use("passed-on", "unit", day)
    book.launch("ingest", "2025-04-01")
    handover = datetime(2025, 3, 1)
    windows = [
        {
            "tenant_id": "passed-on",
            "starts_at": datetime.min,
            "ends_at": handover,
            "is_erased": True,
            "customer_id": "a",
        },
        {"tenant_id": "passed-on", "starts_at": handover, "ends_at": datetime.max, "is_erased": False},
    ]
    done = [erase_records(book.paths, windows, 35, datetime.now(UTC), print) for _ in range(2)]
    assert [(one.records, one.kept) for one in done] == [(1, 1), (0, 1)]
    files = read_parquet(book.paths.lake.glob("records/*/*.parquet"))
    assert duckdb.sql(f"select tenant_id from {files} order by day").fetchall() == [("",), *[("passed-on",)] * 2]
    assert book.launch("ingest", "2025-04-01").landings["events"].received == 0
