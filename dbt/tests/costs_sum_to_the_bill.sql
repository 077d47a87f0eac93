{{ config(meta={"dagster": {"ref": {"name": "fct_tenant_costs_monthly"}}}) }}

with
    daily as (select * from {{ ref("fct_tenant_costs_daily") }}),

    day_bills as (
        select policies.cluster, bills.*
        from {{ ref("int_cluster_bills") }} as bills
        inner join
            {{ ref("stg_clusters__policies") }} as policies
            on bills.policy_id = policies.policy_id
            and policies.is_current
    ),

    -- Each pair of lines is the same money seen twice, once with a minus sign.
    differences as (
        select cluster, currency, 'the whole bill' as span, amount
        from {{ ref("stg_clusters__bill_days") }}
        where cost_date = start_date
        union all
        select cluster, currency, 'the whole bill', - cost
        from daily
        where not is_estimate
        union all
        select cluster, currency, resource || ' on ' || cost_date, amount
        from day_bills
        union all
        select cluster, currency, resource || ' on ' || cost_date, - cost
        from daily
        union all
        select cluster, currency, 'the month from ' || {{ month_of("cost_date") }}, amount
        from day_bills
        union all
        select
            cluster,
            currency,
            'the month from ' || month,
            - (compute_cost + storage_cost + network_cost + load_balancer_cost + overhead_cost)
        from {{ ref("fct_tenant_costs_monthly") }}
    )

select cluster, currency, span, sum(amount) as difference
from differences
group by cluster, currency, span
having sum(amount) <> 0
