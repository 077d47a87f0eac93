-- One row per live record or reject that this batch takes back. Rejects have no day.
create or replace temp table withdrawals as
with
    targets as (
        select record_id, day
        from {{ records }}
        union all
        select record_id, null
        from {{ rejects }}
    )
select targets.record_id, targets.day, withdrawn.reason
from targets
inner join withdrawn on targets.record_id = withdrawn.record_id
