-- One row per sample of the window that the lake lacks. Of those before the source's start, each counter keeps its
-- last, from whichever replica, as the baseline of its first difference.
create or replace temp table samples as
with
    series as (
        select
            * replace (
                cleaned(tenant_id) as tenant_id,
                coalesce(cleaned(env), 'prod') as env,
                cleaned(user_id) as user_id,
                cleaned(workspace_id) as workspace_id
            )
        from described
    ),
    valued as (
        select
            series.*,
            fetched.at_ms,
            fetched.value,
            make_timestamp(fetched.at_ms * 1000) as occurred_at,
            as_quantity(fetched.value) as quantity
        from fetched
        inner join series on fetched.series = series.series
    ),
    wanted as (
        select *
        from valued
        where at_ms >= $from_ms
        union all
        select *
        from valued
        where $needs_baseline and at_ms < $from_ms and quantity is not null and tenant_id is not null
        qualify row_number() over (partition by resource_id order by at_ms desc, replica) = 1
    ),
    judged as (
        select
            *,
            case
                when tenant_id is null
                then format('the series has no label "{}" to name its tenant', $tenant_label)
                when quantity is null
                then format('the value {} is not a number from 0 to 1e20', value)
            end as reason
        from wanted
    ),
    landed as (
        select origin, occurred_at, false as is_reject
        from {{ records }}
        where feature_code = $feature and occurred_at >= $earliest
        union all
        select origin, occurred_at, true
        from {{ rejects }}
        where feature_code = $feature and occurred_at >= $earliest
    ),
    lacking as (
        select *
        from judged
        where
            not exists (
                select 1
                from landed
                where
                    landed.origin = judged.origin
                    and landed.occurred_at = judged.occurred_at
                    and (not landed.is_reject or judged.reason is not null)
            )
    )
select
    lacking.*,
    $first_id + row_number() over (order by lacking.series, lacking.at_ms) - 1 as record_id,
    cast(lacking.occurred_at as date) as day,
    $feature as feature_code,
    $kind as sample_kind,
    $source as id_source,
    if(lacking.reason is null, lacking.value, format('{} {} {}', lacking.origin, lacking.value, lacking.at_ms)) as raw,
    coalesce(appearances.born, false) as born,
    appearances.born is false and lacking.reason is null and lacking.quantity > 0 as is_doubtful
from lacking
left join appearances on lacking.series = appearances.series and lacking.at_ms = appearances.at_ms
