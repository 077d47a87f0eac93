select
    -- The threshold is padded, so that lower ones sort first.
    concat_ws(
        '/', 'threshold', subscription_id, meter, scope_id, period_start, quota, lpad(cast(threshold as text), 13, '0')
    ) as key,
    'usage.threshold_reached' as event,
    cast(crossed_on as timestamp) as occurred_at,
    customer_id,
    subscription_id,
    meter,
    nullif(scope_id, '') as scope_id,
    period_start,
    quota,
    threshold
from built.fct_quota_crossings
