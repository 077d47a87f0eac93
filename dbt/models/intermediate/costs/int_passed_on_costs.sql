with
    costs as (
        select
            meters.definition_id,
            meters.currency as meter_currency,
            costs.policy_id,
            costs.tenant_id,
            costs.cost_date,
            costs.currency,
            sum(costs.cost) as cost
        from {{ ref("stg_clusters__cost_meters") }} as meters
        inner join
            {{ ref("int_tenant_costs") }} as costs
            on meters.policy_id = costs.policy_id
            and meters.resource = costs.resource
            and meters.cost_type = costs.cost_type
        cross join {{ ref("stg_run__settings") }} as settings
        where costs.tenant_id is not null and costs.cost_date < settings.issue_date
        group by
            meters.definition_id, meters.currency, costs.policy_id, costs.tenant_id, costs.cost_date, costs.currency
    )

select
    costs.definition_id,
    costs.policy_id,
    costs.tenant_id,
    costs.cost_date,
    {{ converted("costs.cost", "costs.currency", "costs.meter_currency") }} as cost
from costs {{ rates_on("costs.cost_date", "costs.currency", "costs.meter_currency") }}
