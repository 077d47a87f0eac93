"""The cost that is attributed to each tenant, as FOCUS charges with the cluster as their billing account."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from exporters.focus.columns import Row, cost, midnight, schema, sold_by
from exporters.focus.units import focus_unit
from meterhouse.warehouse.arrow import FLAG, TEXT

SCHEMA = schema(x_CustomerId=TEXT, x_Resource=TEXT, x_CostType=TEXT, x_IsEstimate=FLAG)

# A service's name, category and subcategory. FOCUS allows each name one category.
_COMPUTE = ("Kubernetes compute", "Compute", "Containers")
_SERVICES = {
    "cpu": _COMPUTE,
    "memory": _COMPUTE,
    "gpu": _COMPUTE,
    "storage": ("Kubernetes storage", "Storage", "Other (Storage)"),
    "network": ("Kubernetes network", "Networking", "Other (Networking)"),
    "load_balancer": ("Kubernetes load balancers", "Networking", "Application Networking"),
    "overhead": ("Kubernetes overhead", "Other", "Other (Other)"),
}


def charges(costs: Iterable[Row], seller: str) -> Iterator[Row]:
    for row in costs:
        day, namespace = row["cost_date"], row["namespace"]
        month = day.replace(day=1)
        service, category, subcategory = _SERVICES[row["resource"]]
        # The mart's GB is 2^30 bytes, which FOCUS calls GiB.
        unit = None if row["quantity"] is None else focus_unit(row["unit"]).replace("GB", "GiB")
        yield {
            **cost(row["cost"]),
            **sold_by(seller),
            "BillingAccountId": row["cluster"],
            "BillingAccountName": row["cluster"],
            "BillingCurrency": row["currency"],
            "BillingPeriodStart": midnight(month),
            "BillingPeriodEnd": midnight((month + timedelta(days=31)).replace(day=1)),
            # Usage must have a quantity, which a share of idle or shared cost does not.
            "ChargeCategory": "Usage" if unit else "Adjustment",
            "ChargeDescription": f"{row['cost_type'].capitalize()} {row['resource'].replace('_', ' ')} cost",
            "ChargeFrequency": "Usage-Based",
            "ChargePeriodStart": midnight(day),
            "ChargePeriodEnd": midnight(day + timedelta(days=1)),
            "ConsumedQuantity": row["quantity"],
            "ConsumedUnit": unit,
            "PricingQuantity": row["quantity"],
            "PricingUnit": unit,
            "ResourceId": f"{row['cluster']}/{namespace}" if namespace else None,
            "ResourceName": namespace or None,
            "ResourceType": "Namespace" if namespace else None,
            "ServiceCategory": category,
            "ServiceName": service,
            "ServiceSubcategory": subcategory,
            "SubAccountId": row["tenant_id"],
            "SubAccountName": row["tenant_id"],
            "x_CustomerId": row["customer_id"],
            "x_Resource": row["resource"],
            "x_CostType": row["cost_type"],
            "x_IsEstimate": row["is_estimate"],
        }
