"""The HTML report."""

import dagster as dg

from dagster_project.assets.outputs import PUBLISHED
from dagster_project.session import Session
from exporters.report import write_report

REPORT = dg.AssetKey("report")


@dg.asset(
    key=REPORT,
    deps=[PUBLISHED],
    group_name="outputs",
    description="Revenue, margin, receivables and data health on one page, in out/report.html.",
)
def report_page(session: dg.ResourceParam[Session]) -> dg.MaterializeResult[None]:
    write_report(session.paths, session.dbt.url, session.workspace.settings, session.paths.report)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(session.paths.report)})
