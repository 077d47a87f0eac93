"""A workspace's own dbt models, and `meterhouse dbt`."""

import re
from contextlib import closing
from pathlib import Path

import dagster as dg
import duckdb
import pytest

from dagster_project.graph import build_definitions
from meterhouse.errors import MeterhouseError
from meterhouse.warehouse.builds import finished_build
from meterhouse.warehouse.engines import open_warehouse
from meterhouse.warehouse.own_project import trespasses
from meterhouse.workspace import load_workspace
from tests.book import parse

pytestmark = pytest.mark.xdist_group("duckdb")

MANUAL = (Path(__file__).parents[2] / "docs/data-team.md").read_text()
EXAMPLE = dict(re.findall(r"`(models/\S+)`:\n\n```\w+\n(.*?)```", MANUAL, re.DOTALL))
FILES = EXAMPLE | {
    "seeds/regions.csv": "customer_id,region\nacme,north\n",
    "macros/shout.sql": "{% macro shout(text) %} upper({{ text }}) {% endmacro %}",
    "models/a folder/by_region.sql": """
        {{ config(materialized="view") }} select {{ shout("region") }} as region, billed
        from {{ ref("billed_by_customer") }} inner join {{ ref("regions") }} using (customer_id)
    """,
    "models/builds.sql": '{{ config(materialized="incremental") }} select count(*) as n from {{ ref("fct_invoices") }}',
    "models/broken.sql": 'select no_such_column from {{ ref("fct_invoices") }}',
    "models/after_broken.sql": 'select * from {{ ref("broken") }}',
    "tests/no_large_regions.sql": 'select region from {{ ref("by_region") }} where billed > 50',
    "tests/no_free_invoices.sql": 'select 1 from {{ ref("fct_invoices") }} where total = 0',
}


def is_finished(book):
    with open_warehouse(book.paths, None) as warehouse:
        try:
            return bool(finished_build(warehouse))
        except MeterhouseError:
            return False


@pytest.fixture(scope="module")
def closed(new_book):
    book = new_book()
    book.catalog["plans"]["p"] = parse("{currency: USD, fee: 100}")
    book.add("customers", customer_id="acme", name="Acme Corp")
    book.add("subscriptions", subscription_id="s", customer_id="acme", plan="p", start_date="2025-04-01")
    book.save()
    for name, content in FILES.items():
        book.write(name, content)
    book.error = book.command("close", "--as-of", "2025-05-05")
    return book


def test_failures_name_their_files_and_come_after_the_billing(closed):
    assert "models/broken.sql: broken could not be built" in closed.error
    assert "tests/no_large_regions.sql: the check no_large_regions failed" in closed.error
    assert "region NORTH" in closed.error and "skipped as a result: after_broken" in closed.error
    [(number,)] = closed.rows("select invoice_number from fct_invoices")
    assert list(closed.paths.invoices.rglob(f"{number}.pdf"))
    assert is_finished(closed)


def test_the_sound_models_see_this_close_and_are_published_with_their_descriptions(closed):
    assert closed.rows("select * from custom.billed_by_customer") == [("acme", "USD", 100)]
    assert closed.rows("select * from custom.by_region") == [("NORTH", 100)]
    with closing(duckdb.connect(closed.paths.marts, read_only=True)) as db:
        tables = dict(db.execute("select table_name, comment from duckdb_tables()").fetchall())
        columns = db.execute("select comment from duckdb_columns() where table_name = 'billed_by_customer'").fetchall()
    assert tables["billed_by_customer"].startswith("One row per customer") and ("The customer.",) in columns
    assert "after_broken" not in tables


def test_models_are_assets_and_tests_are_their_checks(closed):
    graph = build_definitions(load_workspace(closed.root)).resolve_asset_graph()
    model = graph.get(dg.AssetKey(["custom", "billed_by_customer"]))
    assert dg.AssetKey(["marts", "fct_invoices"]) in model.parent_keys
    assert [check.name for check in model.check_keys] == ["not_null_billed_by_customer_customer_id"]
    assert [check.name for check in graph.get(dg.AssetKey("published_own_models")).check_keys] == ["no_free_invoices"]


def test_only_touching_a_built_in_model_makes_the_exports_wait(closed):
    assert closed.command("dbt", "run", "--select", "builds", "broken") == 1
    assert closed.rows("select * from custom.builds") == [(1,), (1,)] and is_finished(closed)
    assert closed.command("dbt", "run", "--select", "dim_customers", "--empty") == 0
    assert closed.rows("select customer_id from dim_customers") == [("acme",)] and not is_finished(closed)


def test_an_edit_that_does_not_parse_leaves_the_definitions_loadable(closed):
    closed.write("macros/half.sql", "{% macro half(")
    try:
        definitions = build_definitions(load_workspace(closed.root))
    finally:
        (closed.root / "macros/half.sql").unlink()
    graph = definitions.resolve_job_def("close").asset_layer.asset_graph
    assert "macros/half.sql" in graph.get(dg.AssetKey("published_own_models")).description


@pytest.mark.parametrize(
    ("kind", "name", "schema", "problem"),
    [
        ("nodes", "fct_invoices", "custom", "name of a built-in model"),
        ("nodes", "mine", "marts", "only the schema custom"),
        ("macros", "postgres__divide", None, "built-in macro"),
        ("macros", "materialization_table_postgres", None, "built-in macro"),
        ("macros", "ref", None, "built-in macro"),
    ],
)
def test_nothing_built_in_can_be_replaced(kind, name, schema, problem):
    def node(package, name):
        place = {"original_file_path": "x.sql", "relation_name": name, "schema": schema}
        return {f"{package}.{name}": {"package_name": package, "name": name, "resource_type": "model", **place}}

    macros = node("meterhouse", "divide") | node("dbt", "materialization_table_default")
    manifest = {"nodes": node("meterhouse", "fct_invoices"), "macros": macros}
    manifest[kind] |= node("workspace", name)
    [found] = trespasses(manifest)
    assert found.startswith("x.sql: ") and problem in found


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("build", "`meterhouse run` first"),
        ("docs serve", "docs generate"),
        ("ls --target=prod", "set by Meterhouse"),
        ("deps", "packages are not supported"),
    ],
)
def test_dbt_says_what_it_cannot_do(book, arguments, advice):
    book.save()
    assert advice in book.command("dbt", *arguments.split())
