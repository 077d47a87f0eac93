-- One row per sample of the window that the lake lacks. One that was rejected lands again only if it is now usable.
create or replace temp table lacking as
with
    of_any_series as (
        select origin, feature_code, occurred_at, false as is_reject
        from {{ records }}
        union all
        select origin, feature_code, occurred_at, true
        from {{ rejects }}
    ),
    landed as (
        select described.series, epoch_ms(occurred_at) as at_ms, is_reject
        from of_any_series
        inner join described using (origin)
        where
            feature_code = $feature
            and occurred_at >= make_timestamp_ms($earliest_ms)
            and occurred_at < make_timestamp_ms($to_ms)
    )
select judged.*
from judged
anti join
    landed
    on judged.series = landed.series
    and judged.at_ms = landed.at_ms
    and (not landed.is_reject or judged.reason is not null)
