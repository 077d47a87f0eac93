-- One row per series and instant within the range. VictoriaMetrics repeats a sample that was written twice. It stores
-- no NaN but the marker of a series' end, which Prometheus leaves out. Two values for one instant are no number.
create or replace temp table {{ table }} as
with
    pairs as (select series, unnest(samples) as pair from answer),
    samples as (
        select series, cast(cast(pair[1] as decimal(15, 3)) * 1000 as bigint) as at_ms, pair[2] as value from pairs
    )
select series, at_ms, if(min(value) = max(value), min(value), min(value) || ' or ' || max(value)) as value
from samples
where at_ms >= $from_ms and at_ms < $to_ms and not ($nan_is_stale and value = 'NaN')
group by series, at_ms
