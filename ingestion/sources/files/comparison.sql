-- One row per line that is in the file, in the lake, or in both. Identical lines are paired off in order.
create or replace temp table compared as
with
    stored as (
        select
            record_id,
            line,
            line_digest(coalesce(raw, properties)) as digest,
            false as is_reject,
            usage_id is null as lacks_id,
            false as is_skipped,
            false as is_due
        from {{ records }}
        where lineage = $lineage
        union all
        -- A reject with an unknown key is sound usage, which must outlast the trimming of its file as a record does.
        select record_id, line, line_digest(raw), true, kept is not null, false, false
        from {{ rejects }}
        where lineage = $lineage
        union all
        select record_id, line, line_digest(raw), false, false, true, {{ is_due }}
        from {{ skipped }}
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
            coalesce(landed.is_reject and (numbered.line is not null or not landed.lacks_id), false) as is_reject,
            coalesce(landed.is_skipped, false) as is_skipped,
            coalesce(landed.is_due and numbered.line is not null, false) as is_due,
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
        where not is_skipped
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
