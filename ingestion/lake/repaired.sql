-- The rejects whose event or sample has since been accepted from the same origin.
select rejects.record_id
from {{ rejects }} as rejects
where
    exists (
        select 1
        from {{ records }} as records
        where
            records.origin = rejects.origin
            and records.usage_id = rejects.usage_id
            and records.tenant_id = coalesce(rejects.tenant_id, records.tenant_id)
    )
union
select rejects.record_id
from {{ rejects }} as rejects
where
    rejects.line is null
    and exists (
        select 1
        from {{ records }} as records
        where
            records.origin = rejects.origin
            and records.occurred_at = rejects.occurred_at
            and records.feature_code = rejects.feature_code
    )
