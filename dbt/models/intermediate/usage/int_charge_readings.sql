{{ config(materialized="ephemeral") }}

select
    charges.period_id,
    charges.price_id,
    rates.rate_id,
    -- After a change of time zone, a period's first hours can fall on the day before it.
    least(greatest(local_days.local_date, periods.period_start), periods.period_end - 1) as usage_date,
    readings.feature_code,
    {{ reading_columns("readings", "meters") }}
from {{ ref("int_charge_tenants") }} as charges
inner join {{ ref("int_periods") }} as periods on charges.period_id = periods.period_id
inner join {{ ref("stg_catalog__meters") }} as meters on charges.meter_id = meters.meter_id
inner join
    {{ ref("int_readings") }} as readings
    on meters.definition_id = readings.definition_id
    and charges.tenant_id = readings.tenant_id
    and charges.env = readings.env
    and charges.starts_at <= readings.slot_at
    and charges.ends_at > readings.slot_at
inner join {{ on_local_day("readings", "periods.timezone") }}
left join
    {{ ref("int_dimension_rates") }} as rates
    on charges.price_id = rates.price_id
    and readings.dimensions = rates.dimensions
where readings.problem is null
