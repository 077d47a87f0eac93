-- The first file, or hour of samples, that a retraction takes back and of which nothing has landed again.
with
    landed as (
        select origin, lineage, occurred_at
        from {{ records }}
        union all
        select origin, lineage, occurred_at
        from {{ rejects }}
        union all
        select origin, lineage, occurred_at
        from {{ skipped }}
    )
select min(origin)
from selected
where
    lineage is not null
    and not exists (select 1 from landed where landed.lineage = selected.lineage or landed.origin = selected.origin)
having count(*) > 0
union all
select strftime(min(occurred_at), 'the hour from %Y-%m-%d %H:00 UTC')
from selected
where lineage is null and date_trunc('hour', occurred_at) not in (select date_trunc('hour', occurred_at) from landed)
having count(*) > 0
