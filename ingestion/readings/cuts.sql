-- One row per tenant of the day whose hours must be kept apart somewhere, with those instants.
create or replace temp table cuts as
with
    instants as (
        select tenant_zones.tenant_id, zone_cuts.cut_at
        from tenant_zones
        inner join zone_cuts using (zone)
        union
        select tenant_id, cut_at
        from handovers
    )
select tenant_id, list_sort(list(cut_at)) as instants
from instants
where tenant_id in (select hours.tenant_id from {{ hours }} as hours)
group by tenant_id
