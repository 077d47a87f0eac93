-- One row per container, claim, service or node, resource and hour, in the lake's columns.
create or replace temp table holdings as
with
    gates as (select owner, from_ms, until_ms from levels where role = 'gate' and value > 0),

    gated as (
        select
            levels.item,
            levels.role,
            levels.value,
            greatest(levels.from_ms, gates.from_ms) as from_ms,
            least(levels.until_ms, gates.until_ms) as until_ms
        from levels
        inner join gates on levels.owner = gates.owner and levels.from_ms < gates.until_ms and levels.until_ms > gates.from_ms
        where levels.role <> 'gate'
        union all
        select item, role, value, from_ms, until_ms
        from levels
        where not is_gated
    ),

    counted as (select *, hour_of(at_ms) as hour from increments where is_placed and not is_absurd),

    exporters as (
        select identity, hour, exporter, min(since_ms) as from_ms, max(at_ms) as until_ms,
            row_number() over (partition by identity, hour order by sum(amount) desc, exporter) as place
        from counted
        group by identity, hour, exporter
    ),

-- The exporter that saw the most counts, and the next fills in before and after it. They are never interleaved.
    chosen as (
        select counted.item, counted.hour, counted.amount
        from counted
        inner join exporters as own using (identity, hour, exporter)
        inner join (from exporters where place = 1) as best using (identity, hour)
        where own.place = 1 or (own.place = 2 and (counted.at_ms <= best.from_ms or counted.since_ms >= best.until_ms))
    ),

    amounts as (
        select
            item,
            role,
            hour,
            cast(sum(value * (least(until_ms, (hour + 1) * 3600000) - greatest(from_ms, hour * 3600000))) * 0.001 as decimal(38, 6)) as amount
        from (select *, unnest(range(hour_of(from_ms), hour_of(until_ms - 1) + 1)) as hour from gated)
        group by item, role, hour
        union all
        select item, 'counted', hour, cast(sum(amount) as decimal(38, 6))
        from chosen
        group by item, hour
    ),

    hourly as (
        select
            item,
            hour,
            sum(amount) filter (role = 'capacity') as capacity,
            sum(amount) filter (role = 'requested') as requested,
            -- A counter spans the polls at which only metrics.k8s.io answered, so the two must not be added.
 greatest(sum(amount) filter (role = 'used'), sum(amount) filter (role = 'counted')) as used
        from amounts
        where hour in (select hour from wanted_hours)
        group by item, hour
    ),

    last_labels as (
        select series, max(at_ms) as at_ms
        from fetched
        where series in (select series from uses where role = 'labels')
        group by series, hour_of(at_ms)
    ),

-- The labels at the hour's end, from an exporter that exposes any; else those of the hour before.
    labelled as (
        select uses.owner, hour_of(last_labels.at_ms) + later as hour, arg_max(uses.labels, (- later, uses.labels <> '{}', last_labels.at_ms, uses.labels)) as labels
        from last_labels
        inner join uses on last_labels.series = uses.series
        cross join (values (0), (1)) as offsets(later)
        group by uses.owner, hour
    )

select
    $first_id + row_number() over (order by hourly.hour, items.namespace, items.pod, items.item) - 1 as record_id,
    make_timestamp_ms(hourly.hour * 3600000) as hour_at,
    cast(hour_at as date) as day,
    items.*,
    hourly.capacity,
    hourly.requested,
    coalesce(hourly.used, if(items.is_unmounted, 0, null)) as used,
    of_namespace.labels as namespace_labels,
    of_pod.labels as pod_labels
from hourly
inner join items on hourly.item = items.item
left join labelled as of_namespace on items.namespace_owner = of_namespace.owner and hourly.hour = of_namespace.hour
left join labelled as of_pod on items.owner = of_pod.owner and hourly.hour = of_pod.hour
