-- For each hour: its rows, and those about nodes, about pods, and about their usage.
select
    hour_of(epoch_ms(hour_at)),
    count(*),
    count(capacity),
    count(*) filter (pod is not null),
    count(used) filter (resource in ('cpu', 'memory'))
from holdings
group by hour_at
