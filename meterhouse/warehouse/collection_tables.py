"""The dunning policies, account codes and quota thresholds, as flat tables."""

from typing import get_args

import pyarrow as pa

from meterhouse.catalog.collection import Dunning
from meterhouse.settings.model import Account
from meterhouse.warehouse.arrow import FACTOR, FLAG, SMALL, TEXT, table
from meterhouse.workspace import Workspace


def collection_tables(workspace: Workspace) -> dict[str, pa.Table]:
    # The row without a plan is for invoices whose plan has left the catalog.
    policies = [(None, None), *((name, plan.dunning) for name, plan in workspace.catalog.plans.items())]
    codes = workspace.settings.account_codes
    has_payments = "payments" in workspace.accounts.files
    return {
        "dunning": table(
            [(name, has_payments or bool(own), *dict(own or Dunning()).values()) for name, own in policies],
            plan=TEXT, is_wanted=FLAG, **dict.fromkeys(Dunning.model_fields, SMALL),
        ),
        "account_codes": table([(a, codes.get(a, a)) for a in get_args(Account)], account=TEXT, account_code=TEXT),
        "quota_thresholds": table([(percent,) for percent in set(workspace.settings.quota_thresholds)], percent=FACTOR),
    }  # fmt: skip
