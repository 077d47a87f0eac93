-- For each hour: its rows, its minutes with nodes, its rows about pods, and those about their usage.
with
    spans as (select distinct from_ms, until_ms from levels where role = 'capacity'),
    minutes as (
        select distinct unnest(range(divide(from_ms, 60000), divide(until_ms + 59999, 60000))) as minute from spans
    ),
    covered as (select divide(minute, 60) as hour, count(*) as minutes from minutes group by hour)
select
    hour_of(epoch_ms(hour_at)),
    count(*),
    coalesce(any_value(covered.minutes), 0),
    count(*) filter (pod is not null),
    count(used) filter (resource in ('cpu', 'memory'))
from holdings
left join covered on hour_of(epoch_ms(hour_at)) = covered.hour
group by hour_at
