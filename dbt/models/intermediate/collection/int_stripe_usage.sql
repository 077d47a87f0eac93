-- Every meter at Stripe is a sum. Sending each day's change in the period's quantity so far makes that sum equal ours,
-- also for a peak, a distinct count or an average.
with
    readings as (
        select *
        from {{ ref("int_charge_readings") }}
        where
            rate_id is not null
            and period_id
            in (select period_id from {{ ref("int_period_collectors") }} where collection = 'stripe_meters')
    ),

    usage as ({{ usage_to_date("readings", ["period_id", "meter"]) }}),

    so_far as (
        select
            periods.customer_id,
            periods.period_id,
            periods.timezone,
            usage.meter,
            usage.usage_date,
            {{ metered_quantity("usage", "periods.cycle_seconds", "periods.cycle_end - periods.cycle_start") }}
            as quantity
        from usage
        inner join {{ ref("int_periods") }} as periods on usage.period_id = periods.period_id
    )

select
    so_far.customer_id,
    so_far.period_id,
    so_far.meter,
    so_far.usage_date,
    {{ as_quantity("so_far.quantity - coalesce(lag(so_far.quantity) over by_day, 0)") }} as quantity
from so_far
cross join {{ ref("stg_run__settings") }} as settings
inner join
    {{ ref("stg_calendar__days") }} as days on so_far.timezone = days.timezone and so_far.usage_date = days.local_date
where days.ends_at <= settings.as_of
window by_day as (partition by so_far.period_id, so_far.meter order by so_far.usage_date)
