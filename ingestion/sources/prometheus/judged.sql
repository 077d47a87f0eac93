-- One row per sample of the window. Of those before the source's start, each counter keeps its last, from whichever
-- replica, as the baseline of its first difference.
create or replace temp table judged as
with
    owners as (select series, resource_id, replica, cleaned(tenant_id) is not null as has_tenant from described),
    owned as (
        select
            valued.* replace (
                if(
                    has_tenant, reason, format('the series has no label "{}" to name its tenant', $tenant_label)
                ) as reason
            ),
            resource_id,
            replica
        from valued
        inner join owners on valued.series = owners.series
    )
select * exclude (resource_id, replica)
from owned
where at_ms >= $from_ms
union all
select * exclude (resource_id, replica)
from owned
where $needs_baseline and at_ms < $from_ms and reason is null
qualify row_number() over (partition by resource_id order by at_ms desc, replica) = 1
