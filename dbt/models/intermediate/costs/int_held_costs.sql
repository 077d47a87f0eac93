{% set keys = ["policy_id", "cost_date", "resource", "currency"] %}
with
    direct as (select * from {{ ref("int_direct_costs") }}),

    idle as (
        select direct.*, policies.idle = 'share' as is_spread
        from direct
        inner join {{ ref("stg_clusters__policies") }} as policies on direct.policy_id = policies.policy_id
        where direct.is_idle
    ),

    -- What is held is in proportion to direct cost, and is not rounded.
    bearers as (
        select
            {% for key in keys %} idle.{{ key }}, {% endfor %}
            idle.is_estimate,
            idle.is_spread,
            idle.cost,
            holders.namespace,
            holders.tenant_id,
            coalesce(holders.is_shared, false) as is_shared,
            coalesce(holders.held, 1) as weight
        from idle
        left join
            direct as holders on {% for key in keys %} idle.{{ key }} = holders.{{ key }} and {% endfor %}
            idle.is_spread and not holders.is_idle
    ),

    spread as ({{ apportion("bearers", keys, "cost", "weight", 'namespace collate "C", tenant_id collate "C"') }})

select
    {{ keys | join(", ") }},
    is_estimate,
    namespace,
    tenant_id,
    case when is_shared then 'shared' when tenant_id is null then 'unallocated' else 'direct' end as cost_type,
    {{ in_units("held") }} as quantity,
    cost
from direct
where not is_idle
union all
select
    {{ keys | join(", ") }},
    is_estimate,
    namespace,
    tenant_id,
    case when is_shared then 'shared' when tenant_id is null and is_spread then 'unallocated' else 'idle' end,
    null,
    part
from spread
