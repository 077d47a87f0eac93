"""The usage that meters read from clusters. It is derived for each set of policies that a definition holds."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from ingestion.clusters.attribution import Cluster, attributed, parts_of
from ingestion.engine import Connection, sql
from ingestion.lake.log import Part
from ingestion.lake.snapshot import Lake
from meterhouse.catalog.clusters import USAGE_FEATURES
from meterhouse.catalog.definitions import MeterDefinition
from meterhouse.quoting import literal

ClusterReads = dict[MeterDefinition, list[Cluster]]


def feature_queries(
    db: Connection, lake: Lake, reads: ClusterReads, parts: Sequence[Part], until: datetime
) -> Iterator[str]:
    by_set = {definition.policy_set: clusters for definition, clusters in reads.items()}
    for policy_set, clusters in by_set.items():
        features = sorted({definition.feature for definition in reads if definition.policy_set == policy_set})
        for cluster in clusters:
            if own := parts_of(lake, cluster, parts):
                yield sql(
                    "clusters/features",
                    holdings=attributed(db, lake.live("holdings", own), cluster.policy, until),
                    features=", ".join(f"({literal(name)}, {literal(USAGE_FEATURES[name])})" for name in features),
                    cluster=literal(cluster.policy.cluster),
                    policy_set=literal(policy_set),
                )
