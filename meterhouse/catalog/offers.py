"""Offers: each version of each plan, and each contract over it, with the amendments applied."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any

from meterhouse.catalog.model import Catalog
from meterhouse.catalog.plans import Amendment, Terms
from meterhouse.catalog.stored import content_id
from meterhouse.errors import Problem
from meterhouse.validation import check
from meterhouse.yaml_file import Location, YamlFile

_PRICE_FORMS = {"price", "percent", "markup", "tiers"}


@dataclass(frozen=True)
class Offer:
    plan: str
    terms: Terms
    cohort: tuple[date | None, date | None]
    """For subscriptions that started from the first date and before the second."""
    valid_from: date | None = None
    subscription_id: str | None = None

    @property
    def id(self) -> str:
        return content_id(repr((self.plan, *map(str, (*self.cohort, self.valid_from)), self.subscription_id)))


def resolve_offers(catalog: Catalog, file: YamlFile, problems: list[Problem]) -> tuple[Offer, ...]:
    def amend(terms: Terms, amendment: Amendment, at: Location) -> Terms:
        merged = _merge(_stated(terms), _stated(amendment))
        return check(Terms, merged, lambda inner: file.place((*at, *inner)), problems) or terms

    def versions(name: str) -> Iterator[Offer]:
        """Each cohort has its own chain, or a later version would bring in the prices that it was spared."""
        plan = catalog.plans[name]
        for cohort in pairwise([None, *(v.starts for v in plan.versions if v.applies_to == "new"), None]):
            terms: Terms = plan
            yield Offer(name, terms, cohort)
            for index, version in enumerate(plan.versions):
                if version.applies_to == "all" or version.starts <= (cohort[0] or date.min):
                    terms = amend(terms, version, ("plans", name, "versions", index))
                    yield Offer(name, terms, cohort, version.starts)

    listed = {name: list(versions(name)) for name in catalog.plans}
    contracted = [
        replace(offer, terms=amend(offer.terms, contract, ("contracts", index)), subscription_id=contract.subscription)
        for index, contract in enumerate(catalog.contracts)
        for offer in listed[contract.plan]
    ]
    return (*(offer for offers in listed.values() for offer in offers), *contracted)


def charged_currencies(catalog: Catalog, offers: Iterable[Offer], meter: str) -> list[str]:
    return sorted({catalog.plans[offer.plan].currency for offer in offers if meter in offer.terms.charges})


def _stated(terms: Terms | Amendment) -> dict[str, Any]:
    return terms.model_dump(exclude_unset=True, include=set(Terms.model_fields))


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = base | changes
    for section in ("seats", "features", "quotas", "charges"):
        if changes.get(section) is not None:
            combined = (base.get(section) or {}) | changes[section]
            merged[section] = {key: value for key, value in combined.items() if value is not None}
    for meter, charge in changes.get("charges", {}).items():
        if charge is not None:
            merged["charges"][meter] = _without_replaced(base.get("charges", {}).get(meter, {}), charge) | charge
    return merged


def _without_replaced(charge: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A new form of price takes the place of the old one, and of what only made sense with it."""
    replaced = set(_PRICE_FORMS) if _PRICE_FORMS & changes.keys() else set()
    if "tiers" in changes:
        replaced.add("included")
    elif replaced:
        replaced.add("mode")
    return {key: value for key, value in charge.items() if key not in replaced}
