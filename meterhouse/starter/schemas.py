"""JSON Schemas for the two YAML files."""

import json
from pathlib import Path

from pydantic import BaseModel

from meterhouse.catalog.model import Catalog
from meterhouse.settings.model import Settings

SCHEMAS: dict[str, type[BaseModel]] = {"meterhouse.schema.json": Settings, "catalog.schema.json": Catalog}


def write_schemas(root: Path) -> list[Path]:
    folder = root / ".schemas"
    folder.mkdir(exist_ok=True)
    for name, model in SCHEMAS.items():
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | model.model_json_schema()
        (folder / name).write_text(json.dumps(schema, indent=2) + "\n", encoding="utf-8")
    return [folder / name for name in SCHEMAS]
