{% set groups = {
    "compute": "resource in ('cpu', 'memory', 'gpu')",
    "storage": "resource = 'storage'",
    "network": "resource = 'network'",
    "load_balancer": "resource = 'load_balancer'",
    "overhead": "resource = 'overhead'",
    "total": "true",
    "idle": "cost_type = 'idle'",
    "shared": "cost_type = 'shared'",
} %}
select
    cluster,
    {{ month_of("cost_date") }} as month,
    tenant_id,
    customer_id,
    currency,
    {% for name, condition in groups.items() %}
        {{ as_exact("coalesce(sum(cost) filter (where " ~ condition ~ "), 0)") }} as {{ name }}_cost,
    {% endfor %}
    bool_or(is_estimate) as is_estimate
from {{ ref("fct_tenant_costs_daily") }}
group by cluster, {{ month_of("cost_date") }}, tenant_id, customer_id, currency
