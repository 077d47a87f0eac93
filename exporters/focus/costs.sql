select
    cluster,
    cost_date,
    tenant_id,
    customer_id,
    namespace,
    resource,
    cost_type,
    quantity,
    unit,
    currency,
    cost,
    is_estimate
from marts.fct_tenant_costs_daily
order by cost_date, cluster, tenant_id, namespace, resource, cost_type, currency, customer_id, is_estimate
