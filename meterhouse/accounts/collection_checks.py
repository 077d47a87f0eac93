"""What can be wrong with how customers are collected from."""

from collections.abc import Iterator

from babel.numbers import get_currency_precision

from meterhouse.accounts.model import Accounts
from meterhouse.catalog.model import Catalog
from meterhouse.errors import Problem


def collection_problems(accounts: Accounts, catalog: Catalog) -> Iterator[Problem]:
    origins: dict[str, str] = {}
    for customer in accounts.customers:
        if remote_id := customer.stripe_customer_id:
            if remote_id in origins:
                message = f"'{remote_id}' is already on {origins[remote_id]}"
                yield Problem(accounts.place(customer, "stripe_customer_id"), message)
            origins.setdefault(remote_id, customer.origin)
        if customer.refill_package and customer.low_balance is not None:
            package = catalog.credit_packages[customer.refill_package]
            if package.granted < customer.low_balance:
                message = (
                    f"is above the {package.granted} of '{customer.refill_package}', so a refill would not reach it"
                )
                yield Problem(accounts.place(customer, "low_balance"), message)

    for payment in accounts.payments:
        digits = get_currency_precision(payment.currency) if payment.currency else None
        if digits is not None and payment.amount != round(payment.amount, digits):
            yield Problem(accounts.place(payment, "amount"), f"{payment.currency} has {digits} decimals")
