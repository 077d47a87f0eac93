-- Adds the day that has just been computed. A cluster's usage has no record of its own, and is named by its namespace.
insert into {{ table }}
select
    measures.record_id,
    measures.definition_id,
    measures.tenant_id,
    measures.env,
    measures.dimensions,
    measures.occurred_at,
    measures.unique_key,
    measures.value,
    coalesce(records.origin, measures.resource_id),
    records.line,
    records.usage_id,
    coalesce(records.raw, records.properties)
from measures
left join {{ records }} as records on measures.record_id = records.record_id
where
    measures.value is not null
    and exists (
        select 1
        from windows
        where windows.tenant_id = measures.tenant_id and windows.starts_at <= measures.occurred_at and windows.ends_at > measures.occurred_at
    )
