with
    days as (select * from {{ ref("stg_calendar__days") }}),

    own_midnights as (
        select
            tenants.*,
            customers.timezone,
            coalesce(first_day.starts_at, {{ earliest() }}) as starts_at,
            coalesce(last_day.starts_at, {{ forever() }}) as ends_at
        from {{ ref("stg_accounts__tenants") }} as tenants
        inner join {{ ref("stg_accounts__customers") }} as customers on tenants.customer_id = customers.customer_id
        left join
            days as first_day on customers.timezone = first_day.timezone and tenants.start_date = first_day.local_date
        left join days as last_day on customers.timezone = last_day.timezone and tenants.end_date = last_day.local_date
    )

select
    tenant_id,
    customer_id,
    timezone,
    starts_at,
    -- A tenant that changes hands does so at one instant, the new customer's midnight.
    case
        when lead(start_date) over in_order = end_date
        then lead(starts_at) over in_order
        else least(ends_at, lead(starts_at) over in_order)
    end as ends_at
from own_midnights
window in_order as (partition by tenant_id order by starts_at)
