"""What an export to a provider did."""

from dataclasses import dataclass, field

from exporters.delivery import Delivery
from meterhouse.ledger.outbox import Message


@dataclass
class Exported:
    delivery: Delivery = field(default_factory=Delivery)
    planned: list[Message] = field(default_factory=list)
    """In a dry run, what would be sent."""
    new_events: int = 0
    warnings: list[str] = field(default_factory=list)
