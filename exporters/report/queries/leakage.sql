-- Values in different currencies cannot be compared, so each currency's largest comes first.
with
    lost as (
        select
            reason,
            tenant_id,
            coalesce(meter, feature_code) as meter,
            currency,
            sum(records) as records,
            sum(list_value) as list_value,
            max(usage_month) as last_month
        from marts.fct_revenue_leakage
        group by reason, tenant_id, coalesce(meter, feature_code), currency
    )
select
    *,
    count(*) over () as total_rows,
    row_number() over (
        partition by currency
        order by list_value desc nulls last, records desc, tenant_id collate "C", meter collate "C", reason
    ) as place
from lost
order by place, currency nulls last
limit 10
