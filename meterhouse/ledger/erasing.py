"""Records that a customer was erased, and deletes the contact details that the ledger holds outside its invoices."""

from sqlalchemy import Connection, Engine, func, select

from meterhouse.accounts.edits import overriding
from meterhouse.accounts.rows import CONTACT_COLUMNS, Customer
from meterhouse.ledger import tables
from meterhouse.ledger.database import Act, new_entry, writing
from meterhouse.ledger.edits import append_edit


def record_erasure(engine: Engine, act: Act, customer: Customer, listed: Customer | None) -> None:
    """From here on its closed periods stay as billed, whatever the lake holds. `listed` is the table's row."""
    name = customer.customer_id
    cells = dict.fromkeys(CONTACT_COLUMNS) | {"archived_on": str(customer.archived_on or act.as_of.date())}
    if customer.tax_status == "reverse_charge":  # it is not valid without a tax id
        cells["tax_status"] = None
    with writing(engine) as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("pragma secure_delete = on")
        connection.execute(tables.contact_edits.delete().where(tables.contact_edits.c.customer_id == name))
        entry = new_entry(connection, act, "erase", name)
        entry.append(tables.erasures, [{"customer_id": name}])
        append_edit(entry, overriding(name, listed, cells))


def match_erasures(engine: Engine, act: Act, in_lake: set[str]) -> list[str]:
    """A ledger that was restored from before an erasure would refund the usage that is gone, so it is told of it.

    Returns the customers that only one of the two knew as erased.
    """
    with engine.connect() as connection:
        known: set[str] = set(connection.scalars(select(tables.erasures.c.customer_id)))
    if untold := sorted(in_lake - known):
        with writing(engine) as connection:
            entry = new_entry(connection, act, "erase", f"{', '.join(untold)}: as the lake shows")
            entry.append(tables.erasures, [{"customer_id": name} for name in untold])
    return sorted(in_lake ^ known)


def is_erased(connection: Connection, period_id: str | None) -> bool:
    erasure, period = tables.erasures.c, tables.periods.c
    is_later = (erasure.customer_id == period.customer_id) & (erasure.entry_id > period.entry_id)
    return bool(connection.scalar(select(func.count()).where(period.period_id == period_id, is_later)))
