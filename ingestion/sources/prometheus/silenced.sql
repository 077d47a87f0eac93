-- The outages in which a series of the target is silent for longer than the limit, with samples on both sides.
with
    stretches as (
        select
            resource_id,
            epoch_ms(min(occurred_at)) as first_ms,
            epoch_ms(max(occurred_at)) as last_ms,
            any_value(properties) as properties
        from {{ records }}
        where feature_code = $feature
        group by resource_id, divide(epoch_ms(occurred_at), $limit)
    ),
    silences as (
        select properties, lag(last_ms) over (partition by resource_id order by first_ms) as from_ms, first_ms as to_ms
        from stretches
        qualify to_ms - from_ms > $limit
    ),
    series as (select *, cast(cast(properties as json) as map(varchar, varchar)) as labels from silences),
    targets as (select *, cast(cast(target as json) as map(varchar, varchar)) as labels from outages)
select distinct targets.name
from targets
inner join
    series
    on coalesce(targets.labels['job'], '') = coalesce(series.labels['job'], '')
    and coalesce(targets.labels['instance'], '') = coalesce(series.labels['instance'], '')
where
    least(series.to_ms, targets.to_ms) - greatest(series.from_ms, targets.from_ms) > $limit
    and series.from_ms >= targets.from_ms - $limit
    and series.to_ms <= targets.to_ms + $limit
    -- No label of the series contradicts the target's.
    and len([label for label in map_keys(targets.labels) if series.labels[label] <> targets.labels[label]]) = 0
