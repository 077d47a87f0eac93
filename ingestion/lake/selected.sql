-- One row per live record or reject that a retraction names.
create or replace temp table selected as
with
    landed as (
        select record_id, origin, lineage, tenant_id, occurred_at, false as is_reject
        from {{ records }}
        union all
        select record_id, origin, lineage, tenant_id, occurred_at, true
        from {{ rejects }}
    )
select *
from landed
where
    ($batch is null or batch_of(record_id) = $batch)
    and ($first_day is null or cast(occurred_at as date) between $first_day and $last_day)
