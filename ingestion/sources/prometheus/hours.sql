-- The samples of a feature in each hour since 1970.
select cast(divide(epoch_ms(occurred_at), 3600000) as bigint) as hour, count(*)
from {{ records }}
where feature_code = $feature and occurred_at >= make_timestamp_ms($from_ms) and occurred_at < make_timestamp_ms($to_ms)
group by all
