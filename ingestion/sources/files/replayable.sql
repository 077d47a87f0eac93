-- One row per live reject, numbered in the order of landing. Without a layout, it cannot be read again.
create or replace temp table replayable as
select
    * replace (if(is_withheld(raw) and kept is null, null, layout) as layout),
    row_number() over (order by record_id) - 1 as number
from {{ rejects }}
