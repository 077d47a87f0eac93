{{ config(meta={"dagster": {"ref": {"name": "int_charge_tenants"}}}) }}

with
    windows as (
        select tenant_id, starts_at, ends_at
        from {{ ref("int_charge_tenants") }}
        union
        select tenant_id, starts_at, ends_at
        from {{ ref("int_tenant_windows") }}
    ),

    bounds as (
        select tenant_id, starts_at as bound_at
        from windows
        union
        select tenant_id, ends_at
        from windows
    )

select readings.tenant_id, readings.slot_at, readings.last_slot_at, bounds.bound_at
from {{ ref("stg_usage__readings") }} as readings
inner join bounds on readings.tenant_id = bounds.tenant_id and readings.reading_date = cast(bounds.bound_at as date)
where
    readings.slot_at < bounds.bound_at
    and readings.last_slot_at >= bounds.bound_at
    and cast(bounds.bound_at as time) <> time '00:00'
