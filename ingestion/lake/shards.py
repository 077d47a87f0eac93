"""A day's records are split by a hash of their tenant. Counts are powers of two, so any two splits nest."""

from typing import NamedTuple


class Shard(NamedTuple):
    number: int = 0
    of: int = 1

    def __str__(self) -> str:
        return f"{self.number}-of-{self.of}"

    def overlaps(self, other: "Shard") -> bool:
        return (self.number - other.number) % min(self.of, other.of) == 0

    @property
    def condition(self) -> str:
        """SQL: whether a row's tenant belongs here."""
        return "true" if self.of == 1 else f"{shard_number(self.of)} = {self.number}"


WHOLE = Shard()


def shards(count: int) -> list[Shard]:
    return [Shard(number, count) for number in range(count)]


def shard_number(count: int) -> str:
    """SQL. DuckDB's own `hash` is faster, but may change with its version."""
    return "0" if count == 1 else f"cast(md5_number_lower(tenant_id) % {count} as bigint)"
