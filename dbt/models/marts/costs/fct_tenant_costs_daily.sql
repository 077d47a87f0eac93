select
    policies.cluster,
    costs.cost_date,
    costs.tenant_id,
    owners.customer_id,
    costs.namespace,
    costs.resource,
    cast(costs.cost_type as text) as cost_type,
    costs.quantity,
    cast(case when costs.quantity is not null then {{ unit_of("costs.resource") }} end as text) as unit,
    costs.currency,
    costs.cost,
    costs.is_estimate
from {{ ref("int_tenant_costs") }} as costs
inner join
    {{ ref("stg_clusters__policies") }} as policies on costs.policy_id = policies.policy_id and policies.is_current
left join {{ owner_on("costs.cost_date", "costs.tenant_id") }}
