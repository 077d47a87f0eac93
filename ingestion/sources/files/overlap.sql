-- The lines without an id that another source has counted for the same tenant and feature.
create or replace temp table counted_elsewhere as
with other as (select * from {{ records }})
select distinct parsed.record_id as counted_id
from parsed
inner join
    other
    on parsed.line = other.line
    and parsed.occurred_at = other.occurred_at
    and parsed.tenant_id = other.tenant_id
    and parsed.feature_code = other.feature_code
    and line_digest(coalesce(parsed.raw, parsed.properties)) = line_digest(coalesce(other.raw, other.properties))
where parsed.usage_id is null or other.usage_id is null
