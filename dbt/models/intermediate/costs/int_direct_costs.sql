with
    usage as (select * from {{ ref("stg_clusters__usage") }}),

    holders as (
        select policy_id, usage_date, resource, namespace, tenant_id, is_shared, per_unit, held, held as weight
        from usage
        where held > 0 and resource <> 'load_balancer'
        union all
        -- Whoever has a load balancer bears one share, however many it has.
        select policy_id, usage_date, resource, min(namespace collate "C"), tenant_id, is_shared, per_unit, sum(held), 1
        from usage
        where held > 0 and resource = 'load_balancer'
        group by
            policy_id,
            usage_date,
            resource,
            tenant_id,
            is_shared,
            per_unit,
            case when tenant_id is null then namespace end
    ),

    -- Nothing is idle when more is held than the nodes have, so then the shares are scaled down.
    idle as (
        select policy_id, usage_date, resource, sum(capacity) - sum(held) as weight
        from usage
        group by policy_id, usage_date, resource
        having sum(capacity) > sum(held)
    ),

    weights as (
        select *, false as is_idle
        from holders
        union all
        select policy_id, usage_date, resource, null, null, false, null, null, weight, true
        from idle
    ),

    weighed as (
        select
            bills.*,
            weights.namespace,
            weights.tenant_id,
            -- Overhead has no holder, and neither has a load balancer in front of the whole cluster.
            coalesce(weights.is_shared, bills.resource in ('overhead', 'load_balancer')) as is_shared,
            coalesce(weights.is_idle, false) as is_idle,
            weights.per_unit,
            weights.held,
            coalesce(weights.weight, 1) as weight
        from {{ ref("int_cluster_bills") }} as bills
        left join
            weights
            on bills.policy_id = weights.policy_id
            and bills.cost_date = weights.usage_date
            and bills.resource = weights.resource
    ),

    {% set keys = ["policy_id", "cost_date", "resource", "currency"] %}
    shares as ({{ apportion("weighed", keys, "amount", "weight", 'namespace collate "C", tenant_id collate "C"') }})

select {{ keys | join(", ") }}, is_estimate, namespace, tenant_id, is_shared, is_idle, per_unit, held, part as cost
from shares
