"""What can be wrong with a catalog whose parts are each valid."""

from collections.abc import Collection, Iterator

from meterhouse.catalog.model import Catalog
from meterhouse.yaml_file import Location


def catalog_problems(catalog: Catalog, gauge_features: Collection[str]) -> Iterator[tuple[Location, str]]:
    for name, meter in catalog.meters.items():
        if meter.aggregation == "sum" and (levels := meter.features & set(gauge_features)):
            cause = f"'{levels.pop()}' is a gauge, and the sum of its samples would depend on the scrape interval"
            yield ("meters", name, "aggregation"), f"{cause}; use max, latest, daily_peak or time_weighted"
        if meter.hold is not None and not meter.is_gauge(gauge_features):
            yield ("meters", name, "hold"), "only applies to a gauge; add `gauge: true` or remove it"

    for name, plan in catalog.plans.items():
        for index, version in enumerate(plan.versions):
            for fee in version.model_fields_set & {"fee", "annual_fee"}:
                is_annual = plan.annual_fee is not None or fee == "annual_fee"
                if is_annual and (getattr(version, fee) is None) != (getattr(plan, fee) is None):
                    message = "a version cannot add or remove a billing interval; do that in the plan itself"
                    yield ("plans", name, "versions", index, fee), message

    seen = set()
    for index, contract in enumerate(catalog.contracts):
        if (contract.subscription, contract.plan) in seen:
            yield ("contracts", index), f"'{contract.subscription}' already has a contract for '{contract.plan}'"
        seen.add((contract.subscription, contract.plan))

    if catalog.new_customers and not catalog.plans[catalog.new_customers.plan].trial:
        yield ("new_customers", "plan"), f"plan '{catalog.new_customers.plan}' has no `trial`; add `trial: {{}}` to it"
