"""dbt parses a model's SQL in Python to inline its ephemeral parents, which takes a fifth of a build.

The result depends only on the texts, so it is kept beside the manifest.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from meterhouse.atomic import replacing


@contextmanager
def remembered_inlining(file: Path) -> Iterator[None]:
    from dbt import compilation

    try:
        results: dict[str, str] = json.loads(file.read_bytes())
    except (OSError, ValueError):
        results = {}
    inline, known = compilation.inject_ctes_into_sql, len(results)

    def remembered(sql: str, ctes: Sequence[Any]) -> str:
        key = sha256(repr([sql, *(cte.sql for cte in ctes)]).encode()).hexdigest()
        return results.get(key) or results.setdefault(key, inline(sql, ctes))

    compilation.inject_ctes_into_sql = remembered
    try:
        yield
    finally:
        compilation.inject_ctes_into_sql = inline
    if len(results) > known:
        with replacing(file) as draft:
            draft.write_text(json.dumps(results), encoding="utf-8")
