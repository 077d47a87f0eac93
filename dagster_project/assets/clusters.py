"""What dbt reads about clusters: what each namespace held, and the bills."""

from collections.abc import Sequence

import dagster as dg

from dagster_project.session import Session
from ingestion.clusters.inputs import cluster_inputs

CLUSTERS = dg.AssetKey("clusters")


def clusters_asset(sources: Sequence[dg.AssetKey]) -> dg.AssetsDefinition:
    @dg.asset(
        key=CLUSTERS,
        deps=sources,
        group_name="inputs",
        kinds={"duckdb"},
        description="What each namespace and tenant held each day, with the clusters' bills and rate cards.",
    )
    def clusters(context: dg.AssetExecutionContext, session: dg.ResourceParam[Session]) -> dg.MaterializeResult[None]:
        session.report.progress("Loading the clusters")
        tables, warnings = cluster_inputs(session.workspace, session.request)
        with session.warehouse() as warehouse:
            for name, rows in tables.items():
                warehouse.replace(name, rows)
        session.warn(context, *warnings)
        session.done.add("clusters")
        return dg.MaterializeResult(
            metadata={"dagster/row_count": len(tables["cluster_usage"]), "bill_rows": len(tables["cluster_bills"])}
        )

    return clusters
