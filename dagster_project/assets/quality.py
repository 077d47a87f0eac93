"""Each source's daily profile, with its expectations as checks."""

from collections.abc import Iterator, Sequence

import dagster as dg

from dagster_project.assets.inputs import READINGS
from dagster_project.session import Session
from ingestion.quality.findings import CHECKS


def quality_key(source: str) -> dg.AssetKey:
    return dg.AssetKey(["quality", source])


def quality_assets(sources: Sequence[str]) -> dg.AssetsDefinition:
    @dg.multi_asset(
        specs=[
            dg.AssetSpec(
                quality_key(source),
                deps=[READINGS],
                kinds={"great_expectations"},
                description=f"A daily profile of what `{source}` has landed since the last close.",
            )
            for source in sources
        ],
        check_specs=[
            dg.AssetCheckSpec(name, asset=quality_key(source), description=description)
            for source in sources
            for name, description in CHECKS.items()
        ],
        group_name="quality",
        op_tags={"dagster/priority": "-1"},  # after the drafts, beside which the suites run
    )
    def quality(
        context: dg.AssetExecutionContext, session: dg.ResourceParam[Session]
    ) -> Iterator[dg.MaterializeResult[None]]:
        session.warn(context, *(finding.message for finding in session.findings))
        docs = {"data_docs": dg.MetadataValue.path(session.paths.data_docs / "index.html")}
        for source in sources:
            results = []
            for name in CHECKS:
                found = [f for f in session.findings if (f.source, f.check) == (source, name)]
                blocks = any(finding.is_blocking for finding in found)
                results.append(
                    dg.AssetCheckResult(
                        asset_key=quality_key(source),
                        check_name=name,
                        passed=not found,
                        description="\n".join(finding.message for finding in found) or None,
                        severity=dg.AssetCheckSeverity.ERROR if blocks else dg.AssetCheckSeverity.WARN,
                    )
                )
            yield dg.MaterializeResult(asset_key=quality_key(source), metadata=docs, check_results=results)

    return quality
