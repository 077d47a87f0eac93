import os
from pathlib import Path
from unittest import mock

import dagster as dg
import pytest
import yaml

from dagster_project.graph import build_definitions
from ingestion.landing import land
from ingestion.quality.findings import CHECKS
from meterhouse.errors import MeterhouseError
from meterhouse.locking import exclusive_run
from meterhouse.warehouse.dbt_runner import PROJECT, Dbt
from meterhouse.workspace import load_workspace
from tests.prometheus_server import scrapes

pytestmark = pytest.mark.xdist_group("duckdb")


@pytest.fixture(scope="module")
def saved(new_book):
    book = new_book()
    book.settings["sources"]["edge-logs"] = {"type": "files", "path": "logs/*"}
    book.save()
    return book


@pytest.fixture(scope="module")
def definitions(saved):
    return build_definitions(load_workspace(saved.root))


@pytest.fixture(scope="module")
def models(saved):
    nodes = Dbt(saved.paths, None).manifest["nodes"].values()
    return {node["name"]: node for node in nodes if node["resource_type"] == "model"}


def test_one_described_graph_leads_from_the_sources_to_the_invoices(definitions):
    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    upstream = {key.path[-1] for key in dg.AssetSelection.assets("invoice_files").upstream().resolve(graph)}
    assert {"events", "readings", "catalog", "int_rated_tiers", "int_documents", "ledger"} <= upstream
    assert dg.AssetKey("ledger") in graph.get(dg.AssetKey(["marts", "fct_invoices"])).parent_keys
    assert all(node.description and node.group_name != "default" for node in graph.asset_nodes)


def test_every_money_identity_is_a_blocking_check(definitions):
    graph = definitions.resolve_asset_graph()
    blocking = {key.name for key in graph.asset_check_keys if graph.get_check_spec(key).blocking}
    assert {path.stem for path in (PROJECT / "tests").glob("*.sql")} - blocking == {
        "stripe_agrees_with_the_ledger",
        "issued_documents_add_up",
    }


def test_each_source_has_its_quality_checks_ahead_of_the_close(definitions):
    graph = definitions.resolve_asset_graph()
    for source in ("events", "edge-logs"):
        key = dg.AssetKey(["quality", source])
        assert {check.name for check in graph.get(key).check_keys} == CHECKS.keys()
        assert key in graph.get(dg.AssetKey("ledger")).parent_keys


def test_a_source_that_fails_unexpectedly_is_a_gap_and_the_others_land(book):
    book.settings["sources"] = {"broken": {"type": "files", "path": "x"}, **book.settings["sources"]}
    book.use("acme", "unit", "2025-04-01")

    def fail_one(paths, name, *rest):
        return 1 / 0 if name == "broken" else land(paths, name, *rest)

    with mock.patch("dagster_project.assets.sources.land", fail_one):
        report = book.launch("ingest", "2025-04-02")
    assert report.landings["events"].received == 1
    assert "ZeroDivisionError" in report.landings["broken"].gaps[0]


def test_the_hourly_run_issues_nothing_and_the_close_is_daily(definitions):
    schedules = {schedule.job_name: schedule.cron_schedule.split()[1:] for schedule in definitions.schedules}
    hourly = dict.fromkeys(("run", "export_stripe", "poll_stripe", "send_events"), ["*"] * 4)
    assert schedules == hourly | {"close": ["6", "*", "*", "*"], "compact": ["2", "*", "*", "*"]}
    for job in ("run", "close"):
        assert not any(
            "stripe" in key.path[0] for key in definitions.resolve_job_def(job).asset_layer.executable_asset_keys
        )
    assert dg.AssetKey("ledger") not in definitions.resolve_job_def("run").asset_layer.executable_asset_keys


def test_the_hourly_run_is_skipped_while_another_holds_the_workspace(saved, definitions):
    schedule = definitions.resolve_schedule_def("hourly_run")
    with exclusive_run(saved.paths, None, print):
        assert not schedule.evaluate_tick(dg.build_schedule_context()).run_requests
    assert schedule.evaluate_tick(dg.build_schedule_context()).run_requests


def test_the_ledger_refuses_drafts_that_this_run_did_not_build(definitions):
    with pytest.raises(MeterhouseError, match="whole `close` job"):
        definitions.resolve_job_def("close").execute_in_process(asset_selection=[dg.AssetKey("ledger")])


def test_workspace_yaml_loads_the_workspace_in_the_environment(saved):
    [location] = yaml.safe_load((Path(__file__).parents[2] / "workspace.yaml").read_text())["load_from"]
    module = __import__(location["python_module"]["module_name"], fromlist=["definitions"])
    with mock.patch.dict(os.environ, METERHOUSE_WORKSPACE=str(saved.root)):
        assert module.definitions().resolve_job_def("close")


def test_a_day_partition_reads_that_day_again(book, prometheus):
    url = prometheus({'calls_total{org="a"}': scrapes("2025-04-01T12:00:00", [1, 2, 3], every=86400)})
    metric = {"selector": "calls_total", "kind": "counter", "tenant_label": "org", "feature": "f"}
    book.settings["sources"] = {
        "metrics": {"type": "prometheus", "url": url, "start": "2025-04-01", "metrics": [metric]}
    }
    book.save()
    key = dg.AssetKey(["backfills", "metrics"])
    job = build_definitions(load_workspace(book.root)).resolve_implicit_job_def_def_for_assets([key])
    for landed in (1, 0):
        result = job.execute_in_process(asset_selection=[key], partition_key="2025-04-02")
        [event] = result.get_asset_materialization_events()
        assert event.materialization.metadata["dagster/row_count"].value == landed


def test_every_model_is_described_and_named_for_its_layer(models):
    prefixes = {"staging": ("stg_",), "intermediate": ("int_",), "marts": ("fct_", "dim_")}
    for name, model in models.items():
        assert name.startswith(prefixes[model["fqn"][1]])
        assert model["description"].startswith(("One row", "At most one row")), name
        assert model["fqn"][1] == "staging" or not model["sources"], name


def test_every_mart_has_a_contract_and_every_column_a_description(models):
    for name, model in models.items():
        if model["fqn"][1] == "marts":
            assert model["contract"]["enforced"] and all(c["description"] for c in model["columns"].values()), name
            assert not any(c["data_type"].startswith(("float", "double", "real")) for c in model["columns"].values())


def test_the_manual_lists_every_mart(models):
    page = (Path(__file__).parents[2] / "docs/marts.md").read_text()
    assert [name for name, model in models.items() if model["fqn"][1] == "marts" and f"`{name}`" not in page] == []
