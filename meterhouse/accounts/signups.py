"""The subscriptions that the catalog's `new_customers` policy implies."""

from dataclasses import replace
from datetime import date

from meterhouse.accounts.model import Accounts
from meterhouse.accounts.rows import Subscription


def signup_subscription_id(customer_id: str) -> str:
    return f"signup-{customer_id}"


def with_signups(accounts: Accounts, plan: str) -> Accounts:
    first_start: dict[str, date] = {}
    for row in accounts.subscriptions:
        first_start[row.customer_id] = min(row.start_date, first_start.get(row.customer_id, date.max))
    taken = {row.subscription_id for row in accounts.subscriptions}
    implied = [
        Subscription(
            subscription_id=signup_subscription_id(customer.customer_id),
            customer_id=customer.customer_id,
            plan=plan,
            start_date=customer.signup_date,
            end_date=first_start.get(customer.customer_id),
        )
        for customer in accounts.customers
        if customer.signup_date
        and customer.signup_date < first_start.get(customer.customer_id, date.max)
        and signup_subscription_id(customer.customer_id) not in taken
    ]
    return replace(accounts, subscriptions=(*accounts.subscriptions, *implied))
