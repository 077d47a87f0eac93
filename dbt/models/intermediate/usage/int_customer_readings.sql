{{ config(materialized="ephemeral") }}

select
    tenants.customer_id,
    coalesce(tenants.timezone, 'UTC') as timezone,
    local_days.local_date as usage_date,
    readings.feature_code,
    {{ reading_columns("readings", "meters") }}
from {{ ref("int_readings") }} as readings
inner join
    {{ ref("stg_catalog__meters") }} as meters on readings.definition_id = meters.definition_id and meters.is_current
left join
    {{ ref("int_tenant_windows") }} as tenants
    on readings.tenant_id = tenants.tenant_id
    and readings.slot_at >= tenants.starts_at
    and readings.slot_at < tenants.ends_at
inner join {{ on_local_day("readings", "coalesce(tenants.timezone, 'UTC')") }}
where readings.problem is null
