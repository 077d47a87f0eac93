"""Customers, as the accounts tables and the API's edits have them now."""

from typing import Any

from fastapi import APIRouter

from interfaces.api.access import AdminWrite, OperatorWrite, Reader, Served, only_operators
from interfaces.api.answers import EntitlementsAnswer
from interfaces.api.bodies import Customer, CustomerEdit, NewCustomer
from interfaces.api.paging import One, Page, Paged
from interfaces.api.service import Service
from meterhouse.ledger.edits import added_customers
from meterhouse.serving.errors import Invalid

router = APIRouter(prefix="/customers", tags=["customers"])

# Not the country or the region, which would change the tax of a month that is not closed yet.
_BILLING_DETAILS = {"name", "email", "address", "tax_id", "locale"}


@router.get("", response_model=Page[Customer])
def list_customers(service: Served, token: Reader, pager: Paged, archived: bool = False) -> Any:
    """With `archived`, those too. Without it a page can be short, so follow `next_cursor` until it is null."""
    tables = service.directory.tables
    with service.ledger.connect() as connection:
        everyone = tables.customer_ids | added_customers(connection)
        ids = everyone & {token.customer_id} if token.customer_id else everyone
        page = pager.page(service.snapshots.current.as_of, ({"id": name} for name in ids), "id")
        customers = [tables.account(connection, row["id"]).customer for row in page["data"]]
    return page | {"data": [customer for customer in customers if archived or not customer.archived_on]}


@router.post("", response_model=One[Customer], status_code=201)
def create_customer(body: NewCustomer, service: Served, write: OperatorWrite) -> Any:
    return _one(service, service.edit(write, lambda editor: editor.create_customer(body.cells())))


@router.get("/{customer_id}", response_model=One[Customer])
def read_customer(customer_id: str, service: Served, _: Reader) -> Any:
    return _one(service, customer_id)


@router.patch("/{customer_id}", response_model=One[Customer])
def update_customer(customer_id: str, body: CustomerEdit, service: Served, write: AdminWrite) -> Any:
    """Sets the fields that are given; null empties one. A customer's own token can set its billing details alone."""
    if not (cells := body.cells()):
        raise Invalid({"": "give at least one field"})
    only_operators(write.token, cells.keys() - _BILLING_DETAILS)
    return _one(service, service.edit(write, lambda editor: editor.update_customer(customer_id, cells)))


@router.delete("/{customer_id}", response_model=One[Customer])
def archive_customer(customer_id: str, service: Served, write: OperatorWrite) -> Any:
    """It keeps its history, and can take no new subscription. Setting `archived_on` to null brings it back."""
    return _one(service, service.edit(write, lambda editor: editor.archive_customer(customer_id)))


@router.get("/{customer_id}/entitlements", tags=["limits"])
async def read_entitlements(customer_id: str, service: Served, _: Reader) -> EntitlementsAnswer:
    """Its meters, features, seats and add-ons, each with its decision."""
    return service.entitlements(service.snapshots.current, customer_id)


def _one(service: Service, customer_id: str) -> dict[str, Any]:
    return {"as_of": service.snapshots.current.as_of, "data": service.account(customer_id).customer}
