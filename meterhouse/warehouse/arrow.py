"""Arrow types for the raw tables, with the scales that dbt's arithmetic relies on."""

from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

TEXT = pa.string()
FLAG = pa.bool_()
SMALL = pa.int32()
WHOLE = pa.int64()
DAY = pa.date32()
MONEY = pa.decimal128(24, 4)
QUANTITY = pa.decimal128(32, 6)
FACTOR = pa.decimal128(20, 6)
PRICE = pa.decimal128(38, 12)


def table(rows: Iterable[Sequence[Any]], /, **columns: pa.DataType) -> pa.Table:
    values = list(zip(*rows, strict=True)) or [()] * len(columns)
    arrays = [pa.array(column, kind) for column, kind in zip(values, columns.values(), strict=True)]
    return pa.table(arrays, names=list(columns))
