"""What happens around the steps of a run: spans, the note for `status`, and alerts."""

import dagster as dg

from dagster_project.assets.outputs import PUBLISHED
from exporters.alerts import send_alert
from meterhouse.errors import CloseRefused, MeterhouseError
from meterhouse.outcomes import JOBS, note_failure
from meterhouse.paths import Paths
from meterhouse.workspace import load_settings

_LONGEST = 3000


@dg.success_hook(required_resource_keys={"session"})
def step_succeeded(context: dg.HookContext) -> None:
    session = context.resources.session
    session.spans.end_stage(context.step_key, None)
    if context.step_key == PUBLISHED.to_user_string():
        note_failure(session.paths, context.job_name, None)


@dg.failure_hook(required_resource_keys={"session"})
def step_failed(context: dg.HookContext) -> None:
    session, error = context.resources.session, context.op_exception
    session.spans.end_stage(context.step_key, error)
    if context.job_name in JOBS and not isinstance(error, CloseRefused):  # its causes are noted as blockers
        cause = str(error) if isinstance(error, MeterhouseError) else type(error).__name__
        note_failure(session.paths, context.job_name, f"{context.step_key}: {cause}")


HOOKS = {step_succeeded, step_failed}


def failure_sensor(paths: Paths) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        monitor_all_code_locations=True,  # runs of the command line have none
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Sends a failed run or a blocked close to whoever `alerts` names.",
    )
    def alert_on_failure(context: dg.RunFailureSensorContext) -> None:
        run, error = context.dagster_run, None
        for event in (context.failure_event, *context.get_step_failure_events()):
            error = getattr(event.event_specific_data, "error", None) or error
        while error and error.cause and (error.cls_name or "").startswith("Dagster"):
            error = error.cause
        is_blocked = error and error.cls_name == CloseRefused.__name__
        subject = "Meterhouse: the close is blocked" if is_blocked else f"Meterhouse: `{run.job_name}` failed"
        text = (
            f"{(error.message if error else context.failure_event.message or '')[:_LONGEST].strip()}\nRun {run.run_id}"
        )
        if faults := list(send_alert(paths, load_settings(paths), run.run_id, subject, text)):
            raise MeterhouseError(f"the alert was not sent: {'; '.join(faults)}")

    return alert_on_failure
