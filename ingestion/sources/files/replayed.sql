-- A reject that fails as it did before stays in the batch that landed it.
create or replace temp table replayed as
select judged.*, judged.reason is distinct from lines.old_reason or judged.raw is distinct from lines.raw as is_changed
from {{ judged }} as judged
inner join lines on judged.record_id = lines.record_id
