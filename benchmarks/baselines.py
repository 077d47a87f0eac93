"""Plain engines that store events, drop the resent ones and sum by hour. They bill nothing and keep no provenance.

Each runs as a process of its own, and prints the sum of its hours.
"""

import io
import os
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from meterhouse.quoting import literal


def bare_duckdb(usage: Path, scratch: Path) -> int:
    import duckdb

    events, hours = (literal(scratch / name) for name in ("events.parquet", "hours.parquet"))
    columns = "{usage_id: text, tenant_id: text, feature_code: text, timestamp: timestamp, quantity: 'decimal(18, 6)'}"
    db = duckdb.connect(config={"preserve_insertion_order": False, "temp_directory": str(scratch)})
    db.execute("set enable_progress_bar = false")
    db.execute(f"copy (from read_ndjson({literal(usage / '*')}, columns = {columns})) to {events}")
    db.execute(f"""
        copy (
            select tenant_id, feature_code, date_trunc('hour', timestamp) as hour, sum(quantity) as quantity
            from (select distinct on (tenant_id, usage_id) * from {events})
            group by all
        ) to {hours}
    """)
    return int(db.execute(f"select sum(quantity) from {hours}").fetchall()[0][0])


def clickhouse(usage: Path, scratch: Path) -> int:
    """Sorted by what it is summed by, so that dropping resends is a merge and needs no table of ids."""
    from chdb.session import Session

    columns = (
        "usage_id String, tenant_id LowCardinality(String), feature_code LowCardinality(String), "
        "timestamp DateTime64(3, 'UTC'), quantity Decimal(18, 6)"
    )
    with closing(Session(str(scratch))) as db:
        db.query("set date_time_input_format = 'best_effort'")
        db.query(f"""
            create table events ({columns}) engine = ReplacingMergeTree partition by toYYYYMM(timestamp)
            order by (tenant_id, feature_code, timestamp, usage_id)
        """)
        db.query(f"insert into events select * from file({literal(usage / '*')}, JSONEachRow, {literal(columns)})")
        db.query("""
            create table hours engine = MergeTree order by (tenant_id, feature_code, hour) as
            select tenant_id, feature_code, toStartOfHour(timestamp) as hour, sum(quantity) as quantity
            from events final group by all
        """)
        return int(str(db.query("select toInt128(sum(quantity)) from hours", "CSV")).strip('"\n'))


def postgres(usage: Path, _: Path) -> int:
    """A row for each event, loaded by COPY, without the indexes that a billing server would keep."""
    import duckdb
    import psycopg2
    from pyarrow import csv

    columns = ["usage_id", "tenant_id", "feature_code", "timestamp", "quantity"]
    events = duckdb.read_json(str(usage / "*"), columns=dict.fromkeys(columns, "text"))
    with closing(psycopg2.connect(os.environ["METERHOUSE_WAREHOUSE"])) as connection:
        db = connection.cursor()
        db.execute("set work_mem = '512MB'")
        db.execute("create table events (usage_id text, tenant_id text, feature text, at timestamp, quantity numeric)")
        for rows in events.to_arrow_reader(200_000):
            text = io.BytesIO()
            csv.write_csv(rows, text, csv.WriteOptions(include_header=False))
            text.seek(0)
            db.copy_expert("copy events from stdin (format csv)", text, size=1 << 20)
        db.execute("""
            analyze events;
            create table hours as
            select tenant_id, feature, date_trunc('hour', at) as hour, sum(quantity) as quantity
            from (select distinct on (usage_id collate "C", tenant_id) * from events) as first
            group by 1, 2, 3
        """)
        connection.commit()
        db.execute("select sum(quantity) from hours")
        return int(db.fetchone()[0])


ENGINES: dict[str, Callable[[Path, Path], int]] = {
    "bare DuckDB": bare_duckdb,
    "ClickHouse": clickhouse,
    "Postgres": postgres,
}

if __name__ == "__main__":
    print(ENGINES[sys.argv[1]](Path(sys.argv[2]), Path(sys.argv[3])))
