-- Adds a line's records: those that count now, less those that counted when it was last billed.
insert into evidence
select
    $line_number,
    $meter,
    coalesce(now.tenant_id, earlier.tenant_id),
    coalesce(now.occurred_at, earlier.occurred_at),
    coalesce(now.origin, earlier.origin),
    coalesce(now.origin_line, earlier.origin_line),
    coalesce(now.usage_id, earlier.usage_id),
    coalesce(now.value, - earlier.value),
    if(coalesce(now.counted, earlier.counted) is null, null, coalesce(now.counted, 0) - coalesce(earlier.counted, 0)),
    coalesce(now.raw, earlier.raw)
from counted_now as now
full join counted_earlier as earlier using (record_id, definition_id)
where now.value is distinct from earlier.value or now.counted is distinct from earlier.counted
