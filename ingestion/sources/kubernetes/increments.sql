-- One row per sample of a counter that adds something while its pod runs. It is booked at the later sample.
create or replace temp table increments as
with
    paired as (
        select *, lag(at_ms) over in_time as earlier_ms, lag(value) over in_time as earlier
        from judged
        where role = 'counter' and value is not null
        window in_time as (partition by identity, series order by at_ms)
    ),

    lives as (
        select identity, exporter, series, min(at_ms) as first_ms, max(at_ms) as last_ms
        from paired
        group by identity, exporter, series
    ),

    starts as (select owner, cast(max(value) * 1000 as bigint) as started_ms from judged where role = 'start' group by owner),

-- A first value counts only if the series began just then: with its pod, or in place of a container that ended.
    births as (
        select lives.identity, lives.series, lives.first_ms as at_ms
        from lives
        inner join (select distinct identity, owner from uses) as owners on lives.identity = owners.identity
        left join starts on owners.owner = starts.owner
        where
            lives.first_ms - starts.started_ms between -$hold and $reach
            or exists (
                select 1
                from lives as replaced
                where
                    replaced.identity = lives.identity
                    and replaced.exporter = lives.exporter
                    and replaced.first_ms <= lives.first_ms - divide($interval, 2)
                    and replaced.last_ms >= lives.first_ms - $reach
            )
    ),

    risen as (
        select
            paired.*,
            coalesce(earlier_ms, paired.at_ms - $reach) as since_ms,
            if(value >= earlier, value - earlier, value) as amount
        from paired
        left join births using (identity, series, at_ms)
        where paired.at_ms - earlier_ms <= $reach or births.series is not null
    )

select
    risen.series,
    risen.item,
    risen.identity,
    risen.exporter,
    risen.at_ms,
    risen.value,
    risen.amount,
    -- More than 1,024 cores, or 100 GB a second.
    risen.amount * 1000 > (risen.at_ms - risen.since_ms + 60000) * if(items.resource = 'cpu', 1024, 100000000000) as is_absurd
from risen
inner join items on risen.item = items.item
inner join
    (from levels where role = 'gate' and value > 0) as running
    on risen.owner = running.owner
    and risen.since_ms < running.until_ms
    and risen.at_ms + if(risen.earlier is null, $hold, 0) >= running.from_ms
qualify row_number() over (partition by risen.series, risen.at_ms order by running.from_ms desc) = 1
