"""What the checks look for, and what they found."""

from dataclasses import dataclass

CHECKS = {
    "required_fields": "No record lacks its tenant, feature, id or time.",
    "reject_share": "Few of each day's records are rejected.",
    "duplicate_share": "Few of each day's records are resends.",
    "volume": "Each day has about as many records as the same weekday in the four weeks before.",
    "known_tenants": "Every tenant belongs to a customer.",
    "no_spike": "No tenant suddenly uses many times its usual day.",
    "freshness": "The source has recent records.",
    "workspace_expectations": "The expectations in meterhouse.yaml hold.",
}


@dataclass(frozen=True)
class Finding:
    source: str
    check: str
    message: str
    is_blocking: bool = False
