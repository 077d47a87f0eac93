with
    needed as (
        select distinct meters.definition_id, meters.policy_id, usage.tenant_id, usage.usage_date as cost_date
        from (select distinct definition_id, policy_id from {{ ref("stg_clusters__cost_meters") }}) as meters
        inner join {{ ref("stg_clusters__usage") }} as usage on meters.policy_id = usage.policy_id
        where usage.tenant_id is not null and usage.held > 0
    ),

    billed as (
        select distinct meters.definition_id, bills.policy_id, bills.cost_date
        from {{ ref("int_cluster_bills") }} as bills
        inner join
            (
                select *, bool_or(resource in ('cpu', 'memory')) over (partition by definition_id) as has_compute
                from {{ ref("stg_clusters__cost_meters") }}
            ) as meters
            on bills.policy_id = meters.policy_id
            and bills.resource = meters.resource
        -- A bill for storage alone is no sign that the nodes cost nothing.
        where bills.resource in ('cpu', 'memory') or not meters.has_compute
    ),

    lacking as (
        select needed.*, 'bill or rate card' as lack
        from needed
        where
            not exists (
                select 1
                from billed
                where
                    billed.definition_id = needed.definition_id
                    and billed.policy_id = needed.policy_id
                    and billed.cost_date = needed.cost_date
            )
        union all
        select definition_id, policy_id, tenant_id, cost_date, 'exchange rate'
        from {{ ref("int_passed_on_costs") }}
        where cost is null
    )

select distinct charges.period_id, charges.is_open, policies.cluster, lacking.cost_date, lacking.lack
from lacking
inner join {{ ref("stg_clusters__policies") }} as policies on lacking.policy_id = policies.policy_id
inner join {{ ref("stg_catalog__meters") }} as meters on lacking.definition_id = meters.definition_id
inner join
    {{ ref("int_charge_tenants") }} as charges
    on meters.meter_id = charges.meter_id
    and lacking.tenant_id = charges.tenant_id
    and {{ noon("lacking.cost_date") }} >= charges.starts_at
    and {{ noon("lacking.cost_date") }} < charges.ends_at
inner join {{ ref("int_periods") }} as periods on charges.period_id = periods.period_id
cross join {{ ref("stg_run__settings") }} as settings
where periods.adjustable_until >= settings.as_of
