"""The files under deploy/, as far as they can be checked without a container engine."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

DEPLOY = Path(__file__).parents[1] / "deploy"
MONITORING = DEPLOY / "monitoring"
needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")


def panel_queries():
    panels = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel["targets"]]


@needs_promtool
def test_the_alerts_fire_when_they_should_and_the_dashboards_queries_parse(tmp_path):
    rules = [{"record": f"panel_{n}", "expr": query} for n, query in enumerate(panel_queries())]
    (tmp_path / "panels.yaml").write_text(yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]}))
    for arguments in (
        ("check", "rules", MONITORING / "alerts.yaml", tmp_path / "panels.yaml"),
        ("test", "rules", Path(__file__).with_name("alerts_test.yaml")),
    ):
        done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
def test_the_compose_files_commands_exist_and_publish_only_on_loopback():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    for name in ("webserver", "daemon", "api"):
        program, *arguments = services[name]["command"]
        done = subprocess.run([Path(sys.executable).with_name(program), *arguments, "--help"], capture_output=True)
        assert done.returncode == 0, done.stderr
        assert all(port.startswith("127.0.0.1:") for port in services[name].get("ports", []))
