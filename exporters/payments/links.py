"""Pages at the provider where a customer pays."""

from exporters.payments.provider import Provider
from meterhouse.accounts.rows import Customer
from meterhouse.catalog.model import Catalog
from meterhouse.errors import MeterhouseError, suggestion


def purchase_link(provider: Provider, catalog: Catalog, customer: Customer, package: str) -> str:
    if package not in catalog.credit_packages:
        raise MeterhouseError(f"there is no credit package '{package}'{suggestion(package, catalog.credit_packages)}")
    if customer.collection == "stripe_meters":
        raise MeterhouseError(f"Stripe's own invoices to '{customer.customer_id}' would not draw on prepaid credit")
    return provider.checkout_link(customer.customer_id, package, catalog.credit_packages[package])
