"""A day's records are split by a hash of their tenant. Counts are powers of two, so any two splits nest."""

from typing import NamedTuple

# A counter's samples are billed by their differences, so they stay together even if the series changes tenant.
RECORD_KEY = "if(sample_kind in ('counter', 'baseline'), resource_id, tenant_id)"


class Shard(NamedTuple):
    number: int = 0
    of: int = 1

    def __str__(self) -> str:
        return f"{self.number}-of-{self.of}"

    def overlaps(self, other: "Shard") -> bool:
        return (self.number - other.number) % min(self.of, other.of) == 0

    def condition(self, key: str = "tenant_id") -> str:
        """SQL: whether a row belongs here."""
        return f"{shard_number(self.of, key)} = {self.number}"


WHOLE = Shard()


def shards(count: int) -> list[Shard]:
    return [Shard(number, count) for number in range(count)]


def shard_number(count: int, key: str) -> str:
    """SQL. DuckDB's own `hash` is faster, but may change with its version."""
    return "0" if count == 1 else f"cast(md5_number_lower({key}) % {count} as bigint)"
