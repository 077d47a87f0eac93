-- One chunk of the rejects that share a layout, as the lines that they were.
select
    $first_id + number as record_id,
    record_id as old_id,
    reason as old_reason,
    origin,
    lineage,
    line,
    raw,
    kept,
    null::varchar as fault,
    false as is_unfinished
from replayable
where layout = $layout and (kept is not null) = $is_kept and divide(number, $size) = $chunk
