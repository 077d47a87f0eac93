with
    policies as (select * from {{ ref("stg_clusters__policies") }}),

    spread as ({{ apportion(ref("stg_clusters__bill_days"), ["bill_id"], "amount", 1, "cost_date") }}),

    billed as (
        select
            policies.policy_id,
            spread.cost_date,
            spread.resource,
            spread.currency,
            bool_or(spread.is_export) as is_export,
            sum(spread.part) as amount
        from spread
        inner join
            policies
            on spread.cluster = policies.cluster
            and spread.cost_date between policies.first_date and policies.last_date
        group by policies.policy_id, spread.cost_date, spread.resource, spread.currency
    ),

    compute as (
        {% for resource in ["cpu", "memory", "gpu"] %}
            select billed.*, '{{ resource }}' as own_resource, policies.{{ resource }}_weight * 1000000 as weight
            from billed
            inner join policies on billed.policy_id = policies.policy_id
            where billed.resource = 'compute' and policies.{{ resource }}_weight > 0 {{ "union all" if not loop.last }}
        {% endfor %}
    ),

    split as ({{ apportion("compute", ["policy_id", "cost_date", "currency"], "amount", "weight", "own_resource") }}),

    -- Nodes are paid for whether or not anything runs on them.
    paid_for as (
        select
            policy_id,
            usage_date,
            resource,
            per_unit * case when resource = 'storage' then 730 else 1 end as per_price,
            sum(case when resource in ('cpu', 'memory', 'gpu') then capacity else held end) as amount
        from {{ ref("stg_clusters__usage") }}
        group by policy_id, usage_date, resource, per_unit
        union all
        select policy_id, usage_date, 'overhead', 1, max(hours)
        from {{ ref("stg_clusters__usage") }}
        group by policy_id, usage_date
    ),

    estimated as (
        select
            paid_for.policy_id,
            paid_for.usage_date as cost_date,
            paid_for.resource,
            rates.currency,
            {{ divide("rates.price * paid_for.amount", "paid_for.per_price", 6, scale=12) }} as amount
        from paid_for
        inner join policies on paid_for.policy_id = policies.policy_id
        inner join
            {{ ref("stg_clusters__rates") }} as rates
            on policies.cluster = rates.cluster
            and paid_for.resource = rates.resource
        where
            not exists (
                select 1
                from billed
                where
                    billed.policy_id = paid_for.policy_id
                    and billed.cost_date = paid_for.usage_date
                    and (
                        billed.is_export
                        or billed.resource = paid_for.resource
                        or (billed.resource = 'compute' and paid_for.resource in ('cpu', 'memory', 'gpu'))
                    )
            )
    ),

    amounts as (
        select policy_id, cost_date, resource, currency, false as is_estimate, amount
        from billed
        where resource <> 'compute'
        union all
        select policy_id, cost_date, own_resource, currency, false, part
        from split
        union all
        select policy_id, cost_date, resource, currency, true, amount
        from estimated
    )

select policy_id, cost_date, resource, currency, is_estimate, {{ as_exact("sum(amount)") }} as amount
from amounts
group by policy_id, cost_date, resource, currency, is_estimate
