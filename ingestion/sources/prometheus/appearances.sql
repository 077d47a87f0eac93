-- One row per counter sample that has none shortly before it.
create or replace temp table appearances as
select series, at_ms, false as born
from fetched
where $is_counter
qualify at_ms >= $from_ms and coalesce(at_ms - lag(at_ms) over (partition by series order by at_ms) > $absence, true)
