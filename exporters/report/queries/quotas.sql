select
    quotas.customer_id,
    names.name,
    quotas.name as quota_name,
    quotas.scope_id,
    quotas.used,
    quotas.quota,
    quotas.percent_used,
    quotas.resets_on,
    quotas.decision,
    count(*) over () as total_rows
from marts.fct_entitlements as quotas
left join marts.dim_customers as names on quotas.customer_id = names.customer_id
where quotas.percent_used >= %s or quotas.used > quotas.quota
order by
    quotas.percent_used desc nulls first,
    quotas.subscription_id collate "C",
    quotas.name collate "C",
    quotas.scope_id collate "C"
limit 10
