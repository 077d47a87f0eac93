-- The lines that judge.sql would accept just as parse.sql reads them.
select *, cast(occurred_at as date) as day
from ({{ parsed }})
where
    syntax_error is null
    and not is_unfinished
    and not is_skipped
    and not contains(tenant_id, chr(0))
    and not contains(feature_code, chr(0))
    and not contains(env, chr(0))
    and (usage_id is not null or not {{ requires_ids }})
    and occurred_at >= timestamp '1990-01-01'
    and occurred_at < timestamp '2200-01-01'
    and quantity is not null
