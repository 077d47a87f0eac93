-- A namespace's tenant comes before a pod's label, which whoever deploys the pod can set.
select
    holdings.*,
    coalesce(
        owners.mapped,
        if(owners.is_shared, null, coalesce({{ by_namespace_label }}, owners.matched)),
        {{ by_pod_label }}
    ) as tenant_id,
    coalesce(owners.is_shared, false) and tenant_id is null as is_shared,
    coalesce(
        case
            when resource = 'network'
            then used
            when resource not in ('cpu', 'memory') or {{ basis }} = 'request'
            then requested
            when {{ basis }} = 'usage'
            then used
            else greatest(requested, used)
        end,
        0
    ) as held
from {{ holdings }} as holdings
left join {{ owners }} as owners on holdings.namespace = owners.namespace
where hour_at + interval 1 hour <= {{ until }}
