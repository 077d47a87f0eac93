-- One row per record that repeats an earlier-landed one within the window. Hashes only narrow the search to the
-- few ids that occur twice; the ids themselves decide.
create or replace temp table duplicates as
with
    own as not materialized(
        select record_id, day, tenant_id, usage_id, id_source, hash(tenant_id, usage_id) as id_hash
        from {{ own }}
        where usage_id is not null
    ),
    others as materialized(
        select record_id, day, tenant_id, usage_id, id_source, hash(tenant_id, usage_id) as id_hash
        from {{ others }}
        where usage_id is not null and hash(tenant_id, usage_id) in (select own.id_hash from own)
    ),
    events as not materialized(
        select *
        from own
        union all
        select *
        from others
    ),
    repeated as (select id_hash from events group by id_hash having count(*) > 1)
select record_id, day
from events
where id_hash in (select repeated.id_hash from repeated)
qualify
    record_id > min(record_id) over (
        partition by tenant_id, usage_id, id_source
        order by day range between {{ window_days }} preceding and {{ window_days }} following
    )
