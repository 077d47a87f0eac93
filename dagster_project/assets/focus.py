"""The FOCUS export."""

import dagster as dg

from dagster_project.assets.outputs import PUBLISHED
from dagster_project.session import Session
from exporters.focus import export_focus

FOCUS_FILES = dg.AssetKey("focus_files")


@dg.asset(
    key=FOCUS_FILES,
    deps=[PUBLISHED],
    group_name="outputs",
    description="Issued invoices and attributed cluster costs as FOCUS 1.2, in CSV and Parquet under out/focus.",
)
def focus_files(session: dg.ResourceParam[Session]) -> dg.MaterializeResult[None]:
    folder = session.paths.focus
    datasets = export_focus(session.paths, session.dbt.url, session.workspace.settings.seller.name, folder)
    rows = {f"rows of {dataset.name}": dataset.rows for dataset in datasets}
    return dg.MaterializeResult(metadata={**rows, "path": dg.MetadataValue.path(folder)})
