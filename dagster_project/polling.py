"""The job that polls a Kubernetes cluster, and its schedules. It has no session, so it never waits for a build."""

from datetime import UTC, datetime

import dagster as dg
from pydantic import Field

from ingestion.sources.kubernetes.api.cadence import cron
from ingestion.sources.kubernetes.api.polling import is_live, poll
from ingestion.sources.pull import Gap
from meterhouse.errors import suggestion
from meterhouse.paths import Paths
from meterhouse.settings.kubernetes import KubernetesSource
from meterhouse.workspace import Workspace, load_settings


class PollOptions(dg.Config):
    source: str = Field(description="The cluster to poll.")


def polling_definitions(workspace: Workspace) -> dg.Definitions:
    clusters = {name: source for name, source in workspace.settings.clusters.items() if source.is_polled}
    if not clusters:
        return dg.Definitions()
    job = _poll_job(workspace.paths)
    return dg.Definitions(jobs=[job], schedules=[_schedule(job, name, source) for name, source in clusters.items()])


def _poll_job(paths: Paths) -> dg.JobDefinition:
    @dg.op(description="Writes one snapshot of the cluster's nodes, pods, claims, services and usage.")
    def poll_cluster(context: dg.OpExecutionContext, config: PollOptions) -> None:
        polled = {name: source for name, source in load_settings(paths).clusters.items() if source.is_polled}
        name, now = config.source, datetime.now(UTC)
        if name not in polled:
            raise dg.Failure(f"there is no polled cluster '{name}'{suggestion(name, polled)}")
        if not is_live(polled[name], now):
            context.log.info(f"{name}: not polled, since today is before its `start` or not before its `end`")
            return
        try:
            snapshot = poll(paths, name, polled[name], now)
        except Gap as gap:
            raise dg.Failure(str(gap)) from None
        for warning in snapshot.warnings:
            context.log.warning(warning)
        context.add_output_metadata({"samples": snapshot.samples.num_rows})

    @dg.job(name="poll", description="Takes a snapshot of a cluster.", executor_def=dg.in_process_executor)
    def poll_job() -> None:
        poll_cluster()

    return poll_job


def _schedule(job: dg.JobDefinition, name: str, source: KubernetesSource) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        # Dagster allows no dash. One underscore would give eu-1 the schedule of eu_1.
        name=f"poll_{name.replace('-', '__')}",
        job=job,
        cron_schedule=cron(source.poll_interval),
        run_config={
            "ops": {"poll_cluster": {"config": {"source": name}}},
            "loggers": {"console": {"config": {"log_level": "WARNING"}}},
        },
        # Where a deployment limits its queue, a poll goes first: a missed one cannot be made up.
        tags={"dagster/priority": "10"},
        should_execute=lambda context: is_live(source, context.scheduled_execution_time),
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
