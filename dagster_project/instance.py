"""Where Dagster keeps its runs, so that those of the command line show in the UI."""

import os
from pathlib import Path

from meterhouse.atomic import replacing
from meterhouse.paths import Paths

WORKSPACE_VARIABLE = "METERHOUSE_WORKSPACE"


def dagster_home(paths: Paths) -> Path:
    """The user's own DAGSTER_HOME, else one in the workspace."""
    if own := os.environ.get("DAGSTER_HOME"):
        return Path(own)
    home = paths.state / "dagster"
    if not (home / "dagster.yaml").exists():
        with replacing(home / "dagster.yaml") as draft:
            draft.write_bytes(Path(__file__).with_name("dagster.yaml").read_bytes())
    return home
