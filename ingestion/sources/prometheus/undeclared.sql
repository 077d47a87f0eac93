-- The first and last sample that has the replica label, but did not land as a replica's.
with
    series as (
        select properties, replica, min(occurred_at) as first_at, max(occurred_at) as last_at
        from {{ records }}
        where sample_kind is not null
        group by all
    )
select epoch_ms(min(first_at)), epoch_ms(max(last_at))
from series
where cast(cast(properties as json) as map(varchar, varchar))[$label] <> replica
