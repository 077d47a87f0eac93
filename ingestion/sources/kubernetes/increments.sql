-- One row per sample of a counter, with what it adds. It is placed, at that sample, if its pod ran and no gap
-- lies before it.
create or replace temp table increments as
with
    paired as (
        select *, lag(at_ms) over in_time as earlier_ms, lag(value) over in_time as earlier
        from judged
        where role = 'counter' and value is not null
        window in_time as (partition by identity, series order by at_ms)
    ),

    lives as (
        select
            identity, owner, exporter, series,
            min(at_ms) as first_ms, max(at_ms) as last_ms,
            arg_min(value, at_ms) as first_value, arg_max(value, at_ms) as last_value
        from paired
        group by identity, owner, exporter, series
    ),

    running as (select owner, from_ms, until_ms from levels where role = 'gate' and value > 0),

    stated_starts as (select owner, cast(max(value) * 1000 as bigint) as started_ms from judged where role = 'start' group by owner),

-- Where its start is not stated, a pod began when it was first seen to run, if the nodes were scraped just before.
    starts as (
        select owner, started_ms
        from stated_starts
        union all
        select owner, from_ms
        from (select owner, min(from_ms) as from_ms from running group by owner) as first_seen
        where
            owner not in (select owner from stated_starts)
            and exists (
                select 1
                from levels as nodes
                where nodes.role = 'capacity' and nodes.from_ms <= first_seen.from_ms - divide($interval, 2) and nodes.until_ms >= first_seen.from_ms
            )
    ),

-- A first value counts only if the series began just then: with its pod, or from below in place of another.
    births as (
        select lives.identity, lives.series, lives.first_ms as at_ms
        from lives
        left join starts on lives.owner = starts.owner
        where
            exists (
                select 1
                from lives as replaced
                where
                    replaced.identity = lives.identity
                    and replaced.exporter = lives.exporter
                    and replaced.first_ms <= lives.first_ms - divide($interval, 2)
                    and replaced.last_ms >= lives.first_ms - $reach
                    and replaced.last_value > lives.first_value
            )
            or (
                lives.first_ms - starts.started_ms between - $hold and $reach
                and lives.first_ms = (select min(first_ms) from lives as alike where alike.identity = lives.identity and alike.exporter = lives.exporter)
            )
    ),

    risen as (
        select paired.*, coalesce(earlier_ms, paired.at_ms - $reach) as since_ms, if(value >= earlier, value - earlier, value) as amount
        from paired
        left join births using (identity, series, at_ms)
        where earlier is not null or births.series is not null
    )

select
    risen.series,
    risen.item,
    risen.identity,
    risen.exporter,
    risen.since_ms,
    risen.at_ms,
    risen.value,
    risen.amount,
    -- More than 1,024 cores, or 100 GB a second.
    risen.amount * 1000 > (risen.at_ms - risen.since_ms + 60000) * if(items.resource = 'cpu', 1024, 100000000000) as is_absurd,
    risen.at_ms - risen.since_ms <= $reach and (running.owner is not null or not risen.is_gated) as is_placed
from risen
inner join items on risen.item = items.item
left join
    running
    on risen.owner = running.owner
    and risen.since_ms < running.until_ms
    and risen.at_ms + if(risen.earlier is null, $hold, 0) >= running.from_ms
qualify row_number() over (partition by risen.series, risen.at_ms order by running.from_ms desc nulls last) = 1
