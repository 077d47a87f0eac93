"""What can be wrong with meters and charges that read clusters."""

from collections.abc import Collection, Iterator, Sequence

from meterhouse.catalog.clusters import COST, COST_FIELDS, FEATURES, USAGE_FIELDS
from meterhouse.catalog.meters import Meter
from meterhouse.catalog.model import Catalog
from meterhouse.catalog.offers import Offer, charged_currencies
from meterhouse.errors import suggestion
from meterhouse.yaml_file import Location

Problems = Iterator[tuple[Location, str]]


def cluster_problems(catalog: Catalog, offers: Sequence[Offer], clusters: Collection[str]) -> Problems:
    for name, meter in catalog.meters.items():
        at: Location = ("meters", name)
        for feature in meter.features - set(FEATURES):
            if clusters and feature.startswith("k8s."):
                yield (*at, "feature"), f"clusters have no feature '{feature}'{suggestion(feature, FEATURES)}"
        if COST in meter.features:
            yield from _cost_meter(at, meter, clusters)
            if len(currencies := charged_currencies(catalog, offers, name)) > 1:
                yield at, f"its cost would be passed on in {' and '.join(currencies)}; give each currency a meter"
        elif meter.features <= set(FEATURES):
            fields = [*meter.where, *(field for part in meter.parts for field in part.where)]
            yield from _unknown_fields((*at, "where"), fields, USAGE_FIELDS)
            if meter.aggregation == "count" or meter.value or any(part.value for part in meter.parts):
                yield at, "a cluster's feature has only its quantity; use `sum` or another aggregation, without `value`"

    for offer in offers:
        for name, charge in offer.terms.charges.items():
            at, features = ("plans", offer.plan, "charges", name), catalog.meters[name].features
            if charge.markup is not None and COST not in features:
                yield (*at, "markup"), f"goes with a meter of the feature {COST}"
            if charge.variants and COST in features:
                yield (*at, "variants"), "cost has no variants; give each part a meter of its own, with `where`"
            elif features <= set(FEATURES):
                fields = [field for variant in charge.variants for field in variant.where]
                yield from _unknown_fields((*at, "variants"), fields, USAGE_FIELDS)


def _unknown_fields(at: Location, fields: Collection[str], known: Collection[str]) -> Problems:
    for field in fields:
        if field not in known:
            yield at, f"this feature has no field '{field}'{suggestion(field, known)}"


def _cost_meter(at: Location, meter: Meter, clusters: Collection[str]) -> Problems:
    if meter.aggregation != "sum" or meter.model_fields_set - {"feature", "aggregation", "where", "name", "unit"}:
        yield at, f"a meter of {COST} takes `aggregation: sum`, and only `where`, `name` and `unit` beside it"
    known = {"cluster": tuple(clusters)} | COST_FIELDS
    yield from _unknown_fields((*at, "where"), meter.where, known)
    for field in known.keys() & meter.where.keys():
        for value in set(meter.where[field]) - set(known[field]):
            yield (*at, "where", field), f"there is no {field} '{value}'{suggestion(value, known[field])}"
