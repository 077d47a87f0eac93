import pytest

from tests.ingestion.workspace import Workspace
from tests.prometheus_server import prometheus  # noqa: F401


@pytest.fixture
def events(tmp_path):
    """A source of plain events, under a folder name that a glob or SQL would misread."""
    return Workspace(tmp_path / "o'brien [*]")


@pytest.fixture
def logs(tmp_path):
    fields = {"tenant_id": "remote_user", "feature_code": {"value": "call"}}
    return Workspace(tmp_path, type="files", path="usage/*", format="nginx", fields=fields)


@pytest.fixture
def sheets(tmp_path):
    """A source whose records have no ids."""
    return Workspace(tmp_path, type="files", path="usage/*", fields={"feature_code": {"value": "call"}})
