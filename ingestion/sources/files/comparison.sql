-- One row per line that is in the file, in the lake, or in both. Identical lines are paired off in order.
create or replace temp table compared as
with
    stored as (
        select
            record_id,
            line,
            md5_number(coalesce(raw, properties)) as digest,
            false as is_reject,
            usage_id is null as lacks_id
        from {{ records }}
        where lineage = $lineage
        union all
        select record_id, line, md5_number(raw), true, false
        from {{ rejects }}
        where lineage = $lineage
    ),
    landed as (select *, row_number() over (partition by digest order by is_reject, record_id) as nth from stored),
    numbered as (select *, row_number() over (partition by digest order by line) as nth from present),
    paired as (
        select
            numbered.line,
            landed.record_id,
            landed.line as old_line,
            coalesce(landed.digest, numbered.digest) as digest,
            coalesce(landed.is_reject, false) as is_reject,
            coalesce(landed.lacks_id, false) as lacks_id
        from landed
        full join numbered on landed.digest = numbered.digest and landed.nth = numbered.nth
    ),
    edges as (
        select
            min(old_line) filter (line is not null) as first_kept,
            max(old_line) filter (line is not null) as last_kept,
            min(line) < min(line) filter (record_id is not null) as has_new_start,
            max(line) > max(line) filter (record_id is not null) as has_new_end
        from paired
    )
-- Lines that were only cut off the start or the end were trimmed away, not corrected: that usage still happened.
select
    paired.*,
    coalesce(
        line is null
        and lacks_id
        and (old_line >= first_kept or has_new_start)
        and (old_line <= last_kept or has_new_end),
        false
    ) as is_replaced
from paired
cross join edges
