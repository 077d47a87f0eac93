-- The readings that this moment's periods were billed for. Two meters can share a definition, and must not double it.
select readings.*
from {{ readings }} as readings
semi join
    claims
    on readings.definition_id = claims.definition_id
    and readings.tenant_id = claims.tenant_id
    and readings.env = claims.env
    and readings.slot_at >= claims.starts_at
    and readings.slot_at < claims.ends_at
anti join
    taken
    on readings.definition_id = taken.definition_id
    and readings.tenant_id = taken.tenant_id
    and readings.env = taken.env
    and readings.slot_at >= taken.starts_at
    and readings.slot_at < taken.ends_at
