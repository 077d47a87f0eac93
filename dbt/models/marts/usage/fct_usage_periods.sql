with
    readings as (
        select period_id, usage_date, {{ reading_columns("charged", "charged") }}
        from {{ ref("int_charge_readings") }} as charged
        union all
        select period_id, usage_date, {{ reading_columns("uncharged", "uncharged") }}
        from {{ ref("int_uncharged_readings") }} as uncharged
        where period_id is not null and env = 'prod'
    ),

    usage as ({{ usage_to_date("readings", ["period_id", "meter", "env"]) }})

select
    periods.customer_id,
    periods.subscription_id,
    usage.meter,
    usage.env,
    periods.period_start,
    periods.period_end,
    {{ metered_quantity("usage", "periods.cycle_seconds", "periods.cycle_end - periods.cycle_start") }} as quantity
from usage
inner join {{ ref("int_periods") }} as periods on usage.period_id = periods.period_id
where usage.next_usage_date is null
