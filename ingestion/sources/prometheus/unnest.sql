-- One row per sample within the range.
create or replace temp table {{ table }} as
with
    pairs as (select series, unnest(samples) as pair from answer),
    samples as (
        select series, cast(cast(pair[1] as decimal(15, 3)) * 1000 as bigint) as at_ms, pair[2] as value from pairs
    )
select *
from samples
where at_ms >= $from_ms and at_ms < $to_ms
