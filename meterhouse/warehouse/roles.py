"""Roles on Postgres, each with no more rights than its job needs. Their names begin with the database's."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import psycopg2

from meterhouse import postgres
from meterhouse.errors import MeterhouseError, suggestion
from meterhouse.quoting import identifier
from meterhouse.warehouse.engines import BUILT_SCHEMA, Postgres
from meterhouse.warehouse.publishing import OWN_SCHEMA

_PUBLISHED = ("marts", OWN_SCHEMA)
_SCHEMAS = ("ledger", "raw", "intermediate", BUILT_SCHEMA, *_PUBLISHED)
_OWN = "customer_id in (select customer_id from access.own_customers)"
_OF_OWN_INVOICES = "invoice_number in (select invoice_number from marts.fct_invoices)"
# Nothing here shows a cost, a margin, or a price that the customer is not on.
CUSTOMER_MARTS = {
    **dict.fromkeys(("dim_customers", "dim_subscriptions", "fct_account_status", "fct_entitlements"), _OWN),
    **dict.fromkeys(("fct_usage_hourly", "fct_usage_daily", "fct_usage_periods"), _OWN),
    **dict.fromkeys(("fct_invoices", "fct_invoice_lines", "fct_draft_invoices", "fct_draft_invoice_lines"), _OWN),
    **dict.fromkeys(("fct_payments", "fct_credit_ledger"), _OWN),
    "fct_invoice_taxes": _OF_OWN_INVOICES,
}
_OBJECTS = """
    select 'table ' || oid::regclass as name from pg_class
    where relnamespace = to_regnamespace(%s) and relkind in ('r', 'v', 'p')
    union all
    select 'function ' || oid::regprocedure from pg_proc where pronamespace = to_regnamespace(%s)
"""
_IS_WIDER = """
    select 1 from pg_class join pg_namespace on relnamespace = pg_namespace.oid
    where nspname = any(%s) and relkind in ('r', 'v', 'p') and not (nspname = 'marts' and relname = any(%s))
        and has_table_privilege(%s, pg_class.oid, 'select')
"""
_ACCESS = """
    create schema if not exists access;
    create table if not exists access.readers (role regrole, customer_id text, primary key (role, customer_id));
    create or replace view access.own_customers with (security_barrier) as
        select customer_id from access.readers where pg_has_role(role, 'usage');
    grant usage on schema access, marts to {readers};
    grant select on access.own_customers to {readers}
"""


def set_up_roles(url: str) -> dict[str, str]:
    """Returns their names by job. What Meterhouse has made so far passes to the pipeline's."""
    with _administering(url) as (db, database):
        roles = {job: _role(db, f"{database}_{job}", "login") for job in ("pipeline", "finance", "bi")}
        pipeline, readers = identifier(roles["pipeline"]), f"{identifier(roles['finance'])}, {identifier(roles['bi'])}"
        db.execute(f"grant {pipeline} to current_user")  # only a member can hand things over to it
        db.execute(f"grant connect, create, temporary on database {identifier(database)} to {pipeline}")
        db.execute(f"grant connect on database {identifier(database)} to {readers}")
        for schema in _SCHEMAS:
            db.execute(f"create schema if not exists {schema}; alter schema {schema} owner to {pipeline}")
            for found in db.rows(_OBJECTS, [schema, schema]):
                db.execute(f"alter {found['name']} owner to {pipeline}")
        for schema in _PUBLISHED:
            db.execute(f"grant usage on schema {schema} to {readers}")
            db.execute(f"grant select on all tables in schema {schema} to {readers}")
            for maker in (pipeline, "current_user"):
                db.execute(
                    f"alter default privileges for role {maker} in schema {schema} grant select on tables to {readers}"
                )
    return roles


def add_customer_reader(url: str, customer_id: str, role: str | None) -> str:
    """Returns the role's name. One role can be given several customers."""
    with _administering(url) as (db, database):
        if not db.rows("select 1 where to_regclass('marts.dim_customers') is not null"):
            raise MeterhouseError("there are no marts to give access to; `meterhouse run` first")
        known = [row["customer_id"] for row in db.rows("select customer_id from marts.dim_customers")]
        if customer_id not in known:
            raise MeterhouseError(f"the marts have no customer '{customer_id}'{suggestion(customer_id, known)}")
        readers = identifier(_role(db, f"{database}_customers", "nologin"))
        db.execute(_ACCESS.format(readers=readers))
        db.execute(f"grant connect on database {identifier(database)} to {readers}")
        for mart, condition in CUSTOMER_MARTS.items():
            if not db.rows(
                "select 1 from pg_policy where polrelid = to_regclass(%s) and polname = 'own_rows'", [f"marts.{mart}"]
            ):
                # Whoever else has been granted the table keeps all of its rows.
                db.execute(f"create policy all_rows on marts.{mart} for select using (true)")
                db.execute(
                    f"create policy own_rows on marts.{mart} as restrictive for select to {readers} using ({condition})"
                )
            db.execute(f"alter table marts.{mart} enable row level security; grant select on marts.{mart} to {readers}")
        name = _role(db, role or f"{database}_customer_{customer_id}", "login")
        if db.rows(_IS_WIDER, [list(_SCHEMAS), list(CUSTOMER_MARTS), name]):
            raise MeterhouseError(
                f"the role {name} can already read more than a customer may; name another with --role"
            )
        db.execute(f"grant {readers} to {identifier(name)}")
        db.execute("insert into access.readers values (%s, %s) on conflict do nothing", [identifier(name), customer_id])
    return name


def _role(db: Postgres, name: str, kind: str) -> str:
    """A new one has no password, so nobody can use it until it is given one."""
    if len(name.encode()) > 63:
        raise MeterhouseError(f"'{name}' is too long for the name of a role; give a shorter one with --role")
    if not db.rows("select 1 from pg_roles where rolname = %s", [name]):
        db.execute(f"create role {identifier(name)} {kind}")
    return name


@contextmanager
def _administering(url: str) -> Iterator[tuple[Postgres, str]]:
    with closing(postgres.connect(url)) as connection:
        try:
            yield Postgres(connection), connection.info.dbname
        except psycopg2.errors.InsufficientPrivilege as error:
            cause = str(error).splitlines()[0]
            raise MeterhouseError(
                f"{cause}; run this as the database's owner, with the right to create roles"
            ) from None
        connection.commit()
