with
    usage as (
        select
            usage.*,
            policies.cluster,
            greatest(sum(usage.capacity) over resource_day, sum(usage.held) over resource_day) as paid_for
        from {{ ref("stg_clusters__usage") }} as usage
        inner join
            {{ ref("stg_clusters__policies") }} as policies
            on usage.policy_id = policies.policy_id
            and policies.is_current
        where usage.resource in ('cpu', 'memory', 'storage')
        window resource_day as (partition by usage.policy_id, usage.usage_date, usage.resource)
    )

select
    usage.cluster,
    usage.usage_date as cost_date,
    usage.tenant_id,
    owners.customer_id,
    usage.namespace,
    usage.resource,
    cast({{ unit_of("usage.resource") }} as text) as unit,
    {% for amount in ["requested", "used", "unused"] %} {{ in_units("usage." ~ amount) }} as {{ amount }}, {% endfor %}
    bills.currency,
    {% set product = as_quantity("bills.amount") ~ " * usage.unused" %}
    {{ as_money(divide(product, "greatest(usage.paid_for, 1)", 4, scale=10)) }} as waste_cost,
    bills.is_estimate
from usage
left join
    {{ ref("int_cluster_bills") }} as bills
    on usage.policy_id = bills.policy_id
    and usage.usage_date = bills.cost_date
    and usage.resource = bills.resource
left join {{ owner_on("usage.usage_date", "usage.tenant_id") }}
where usage.namespace is not null and usage.requested > 0
