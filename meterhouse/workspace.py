"""Reads and checks all of the user's files together."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from meterhouse.accounts.checks import catalog_conflicts, row_problems
from meterhouse.accounts.collection_checks import collection_problems
from meterhouse.accounts.edits import Edit, added_names, merged
from meterhouse.accounts.model import TABLES, Accounts
from meterhouse.accounts.reading import read_accounts
from meterhouse.catalog.checks import catalog_problems
from meterhouse.catalog.cluster_checks import cluster_problems
from meterhouse.catalog.clusters import ClusterPolicy
from meterhouse.catalog.model import Catalog
from meterhouse.catalog.offers import Offer, resolve_offers
from meterhouse.catalog.prices import StoredMeter, stored_meters
from meterhouse.errors import InvalidWorkspace, MeterhouseError, Place, Problem, suggestion
from meterhouse.paths import CATALOG_FILE, SETTINGS_FILE, Paths
from meterhouse.postgres import WAREHOUSE_VARIABLE
from meterhouse.settings.files import FilesSource
from meterhouse.settings.model import INBOX_SOURCE, Settings
from meterhouse.validation import check
from meterhouse.yaml_file import Location, YamlFile, read_yaml


@dataclass(frozen=True)
class Workspace:
    paths: Paths
    settings: Settings
    catalog: Catalog
    offers: tuple[Offer, ...]
    accounts: Accounts
    warnings: tuple[str, ...]
    listed: Accounts = field(default_factory=Accounts)
    """The tables alone, without the API's edits."""
    last_edit: int = 0

    @cached_property
    def meters(self) -> dict[str, StoredMeter]:
        return stored_meters(self.catalog, self.offers, self.settings.gauge_features, self.policies, self.home_currency)

    @cached_property
    def policies(self) -> tuple[ClusterPolicy, ...]:
        return tuple(source.policy(name) for name, source in sorted(self.settings.clusters.items()))

    @property
    def home_currency(self) -> str:
        """What revenue and cost are compared in."""
        return self.settings.reporting_currency or next((plan.currency for plan in self.catalog.plans.values()), "USD")

    def cost_currency(self, cluster: str) -> str:
        source = self.settings.clusters.get(cluster)
        return (source and source.currency) or self.home_currency


def find_workspace(root: Path) -> Paths:
    if not (root / SETTINGS_FILE).exists():
        fix = "name a workspace with -C DIR, or make one with `meterhouse init DIR`"
        raise MeterhouseError(f"{root} has no {SETTINGS_FILE}; {fix}")
    return Paths(root.resolve())


def postgres_url() -> str | None:
    """Set when Postgres is the warehouse. It may hold a password, so it is never printed."""
    url = os.environ.get(WAREHOUSE_VARIABLE, "").strip()
    if url and not url.startswith(("postgresql://", "postgres://")):
        raise MeterhouseError(f"{WAREHOUSE_VARIABLE} must start with postgresql://; unset it to use DuckDB")
    return url or None


def load_settings(paths: Paths) -> Settings:
    problems: list[Problem] = []
    settings = _settings(paths, problems)
    if settings is None or problems:
        raise InvalidWorkspace(problems)
    return settings


def with_lake(paths: Paths, settings: Settings) -> Paths:
    return replace(paths, storage=settings.lake.location, shards=settings.lake.shards)


def stored_paths(root: Path) -> Paths:
    """For work on the lake that needs neither the catalog, the accounts nor the ledger."""
    paths = find_workspace(root)
    return with_lake(paths, load_settings(paths))


def load_workspace(root: Path, catalog_file: Path | None = None) -> Workspace:
    """Raises InvalidWorkspace with every problem found."""
    paths = find_workspace(root)
    problems: list[Problem] = []
    warnings: list[str] = []
    settings = _settings(paths, problems)

    names, catalog = {}, None
    if file := _yaml(paths, str(catalog_file or CATALOG_FILE), problems):
        names = {"meter": file.keys("meters"), "plan": file.keys("plans"), "add-on": file.keys("add_ons")}
        names["credit package"] = file.keys("credit_packages")
        catalog = check(Catalog, file.data, file.place, problems, names)
    if catalog:
        names["tax category"] = sorted(catalog.tax_categories)

    options = settings.accounts if settings else None
    has_signups = catalog is None or catalog.new_customers is not None
    before = len(problems)
    edits = _edits(paths)
    listed = read_accounts(paths.root, options, names, added_names(edits), has_signups, problems, warnings)
    accounts = merged(listed, edits if len(problems) == before else (), catalog, names, problems)
    has_every_row = len(problems) == before
    problems.extend(row_problems(accounts))

    offers: tuple[Offer, ...] = ()
    if catalog and file:
        offers = resolve_offers(catalog, file, problems)
        gauges = settings.gauge_features if settings else ()
        problems.extend(Problem(file.place(at), message) for at, message in catalog_problems(catalog, gauges))
        if settings:
            found = cluster_problems(catalog, offers, settings.clusters)
            problems.extend(Problem(file.place(at), message) for at, message in found)
            problems.extend(_event_name_problems(settings, catalog))
            problems.extend(_costs_without_currency(settings, catalog, accounts))
        problems.extend(catalog_conflicts(accounts, catalog))
        problems.extend(collection_problems(accounts, catalog))
        if has_every_row:
            problems.extend(_contracts_without_subscription(catalog, file, accounts))
    if problems or settings is None or catalog is None:
        raise InvalidWorkspace(problems)
    paths, last_edit = with_lake(paths, settings), edits[-1].entry_id if edits else 0
    return Workspace(paths, settings, catalog, offers, accounts, tuple(sorted(warnings)), listed, last_edit)


def _edits(paths: Paths) -> list[Edit]:
    url = postgres_url()
    if not url and not paths.ledger.exists():
        return []
    from meterhouse.ledger.continuity import own_ledger
    from meterhouse.ledger.edits import read_edits

    with own_ledger(paths, url).connect() as connection:
        return read_edits(connection)


def _yaml(paths: Paths, name: str, problems: list[Problem]) -> YamlFile | None:
    try:
        file = read_yaml(paths.root / name, name)
    except InvalidWorkspace as error:
        problems.extend(error.problems)
        return None
    problems.extend(file.problems)
    return file


def _settings(paths: Paths, problems: list[Problem]) -> Settings | None:
    file = _yaml(paths, SETTINGS_FILE, problems)
    names = {"source": file.keys("sources") if file else [], "accounts table": list(TABLES)}
    settings = check(Settings, file.data, file.place, problems, names) if file else None
    if file and settings:
        named: dict[Location, str | None] = {
            ("seller", "logo"): settings.seller.logo,
            ("invoices", "template"): settings.invoices.template,
        }
        for source, configured in settings.sources.items():
            if configured.type == "files" and (rule := configured.fields.get("tenant_id")):
                named["sources", source, "fields", "tenant_id", "lookup"] = rule.lookup
        for at, name in named.items():
            if name and not (paths.root / name).is_file():
                problems.append(Problem(file.place(at), f"there is no file '{name}' in the workspace"))
        if INBOX_SOURCE in settings.sources:
            problems.append(Problem(file.place(("sources", INBOX_SOURCE)), "this name is kept for the API's events"))
        elif paths.inbox.exists():
            return settings.model_copy(update={"sources": settings.sources | {INBOX_SOURCE: inbox_source(paths)}})
    return settings


def inbox_source(paths: Paths) -> FilesSource:
    """The events that were posted to the API. It is a source from the first of them on."""
    return FilesSource(type="files", path=paths.inbox.relative_to(paths.root).as_posix(), decimal_mark="point")


def _contracts_without_subscription(catalog: Catalog, file: YamlFile, accounts: Accounts) -> Iterator[Problem]:
    known = {row.subscription_id for row in accounts.subscriptions}
    for index, contract in enumerate(catalog.contracts):
        if contract.subscription not in known:
            message = f"there is no subscription '{contract.subscription}'{suggestion(contract.subscription, known)}"
            yield Problem(file.place(("contracts", index, "subscription")), message)


def _costs_without_currency(settings: Settings, catalog: Catalog, accounts: Accounts) -> Iterator[Problem]:
    if settings.reporting_currency or len({plan.currency for plan in catalog.plans.values()}) < 2:
        return
    message = "is required, since the plans have several currencies and there is no `reporting_currency`"
    stated = {name for name, source in settings.clusters.items() if source.currency}
    for row in accounts.cluster_costs:
        if not row.currency and row.cluster not in stated:
            yield Problem(accounts.place(row, "currency"), message)
    for name, source in settings.clusters.items():
        if source.rates and name not in stated:
            yield Problem(Place(SETTINGS_FILE, field=f"sources.{name}.currency"), message)


def _event_name_problems(settings: Settings, catalog: Catalog) -> Iterator[Problem]:
    names = settings.stripe.event_names
    for meter, name in names.items():
        place = Place(SETTINGS_FILE, field=f"stripe.event_names.{meter}")
        if meter not in catalog.meters:
            yield Problem(place, f"there is no meter '{meter}'{suggestion(meter, catalog.meters)}")
        elif name in catalog.meters.keys() - names.keys():
            yield Problem(place, f"'{name}' is another meter's event name, so Stripe would add them up")
