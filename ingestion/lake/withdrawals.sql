-- One row per live record, reject or skipped line that this batch takes back. Only records have a day.
create or replace temp table withdrawals as
with
    targets as (
        select record_id, day, null as reason
        from {{ records }}
        union all
        select record_id, null, null
        from {{ rejects }}
        union all
        select record_id, null, {{ unskipped }}
        from {{ skipped }}
    )
select targets.record_id, targets.day, coalesce(targets.reason, withdrawn.reason) as reason
from targets
inner join withdrawn on targets.record_id = withdrawn.record_id
