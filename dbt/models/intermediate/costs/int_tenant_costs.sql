{% set keys = ["policy_id", "cost_date", "resource", "currency"] %}
with
    held as (select * from {{ ref("int_held_costs") }}),

    usage as (select * from {{ ref("stg_clusters__usage") }} where tenant_id is not null and held > 0),

    pools as (
        select {{ keys | join(", ") }}, is_estimate, {{ as_exact("sum(cost)") }} as cost
        from held
        where cost_type = 'shared'
        group by {{ keys | join(", ") }}, is_estimate
    ),

    present as (select distinct policy_id, usage_date, tenant_id from usage),

    holdings as (
        select policy_id, usage_date, tenant_id, resource, sum(held) as held
        from usage
        group by policy_id, usage_date, tenant_id, resource
    ),

    spent as (
        select
            policy_id,
            cost_date,
            tenant_id,
            currency,
            cast({{ as_quantity("sum(cost)") }} * 1000000 as decimal(38, 0)) as millionths
        from held
        where cost_type = 'direct'
        group by policy_id, cost_date, tenant_id, currency
    ),

    candidates as (
        select
            pools.*,
            present.tenant_id,
            case
                when policies.shared = 'even' or pools.resource = 'load_balancer'
                then 1
                when pools.resource = 'overhead'
                then greatest(spent.millionths, 0)
                else coalesce(holdings.held, 0)
            end as weight
        from pools
        inner join {{ ref("stg_clusters__policies") }} as policies on pools.policy_id = policies.policy_id
        inner join present on pools.policy_id = present.policy_id and pools.cost_date = present.usage_date
        left join
            holdings
            on pools.policy_id = holdings.policy_id
            and pools.cost_date = holdings.usage_date
            and present.tenant_id = holdings.tenant_id
            and pools.resource = holdings.resource
        left join
            spent
            on pools.policy_id = spent.policy_id
            and pools.cost_date = spent.cost_date
            and present.tenant_id = spent.tenant_id
            and pools.currency = spent.currency
    ),

    -- Where no tenant has any direct cost, overhead is spread evenly.
    weighed as (
        select *, resource = 'overhead' and max(weight) over (partition by {{ keys | join(", ") }}) = 0 as is_even
        from candidates
    ),

    bearers as (
        select pools.*, weighed.tenant_id, coalesce(nullif(weighed.weight, 0), 1) as weight
        from pools
        left join
            weighed
            on {% for key in keys %}
                pools.{{ key }} = weighed.{{ key }} and {% endfor %} (weighed.weight > 0 or weighed.is_even)
    ),

    spread as ({{ apportion("bearers", keys, "cost", "weight", 'tenant_id collate "C"') }}),

    costs as (
        select {{ keys | join(", ") }}, is_estimate, namespace, tenant_id, cost_type, quantity, cost
        from held
        where cost_type <> 'shared'
        union all
        select
            {{ keys | join(", ") }},
            is_estimate,
            null,
            tenant_id,
            case when tenant_id is null then 'unallocated' else 'shared' end,
            null,
            part
        from spread
    )

select
    {{ keys | join(", ") }},
    is_estimate,
    namespace,
    tenant_id,
    cost_type,
    {{ as_quantity("sum(quantity)") }} as quantity,
    {{ as_exact("sum(cost)") }} as cost
from costs
group by {{ keys | join(", ") }}, is_estimate, namespace, tenant_id, cost_type
