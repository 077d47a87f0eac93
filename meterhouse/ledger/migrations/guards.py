"""Makes the database itself refuse to change what was written."""

from alembic import op

_REFUSAL = "the ledger is append-only"


def make_append_only(table: str) -> None:
    bind = op.get_bind()
    if bind.dialect.name == "postgresql":
        op.execute(
            "create or replace function refuse_change() returns trigger language plpgsql as "
            f"$$ begin raise exception '{_REFUSAL}'; end $$"
        )
        op.execute(
            f"create trigger append_only before update or delete or truncate on {table} "
            "for each statement execute function refuse_change()"
        )
        return
    refuse = f"begin select raise(abort, '{_REFUSAL}'); end"
    for action in ("update", "delete"):
        op.execute(f"create trigger {table}_no_{action} before {action} on {table} {refuse}")
    # `insert or replace` deletes without firing the delete trigger.
    keys = [row.name for row in bind.exec_driver_sql(f"pragma table_info({table})") if row.pk]
    if keys:
        same = " and ".join(f"{key} = new.{key}" for key in keys)
        exists = f"exists (select 1 from {table} where {same})"
        op.execute(f"create trigger {table}_no_replace before insert on {table} when {exists} {refuse}")
