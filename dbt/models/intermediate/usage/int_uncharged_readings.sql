with
    uncharged as (
        select readings.*
        from {{ ref("int_customer_readings") }} as readings
        where
            not exists (
                select 1
                from {{ ref("int_charge_tenants") }} as charges
                where
                    charges.tenant_id = readings.tenant_id
                    and charges.meter = readings.meter
                    and charges.env = readings.env
                    and charges.starts_at <= readings.slot_at
                    and charges.ends_at > readings.slot_at
            )
    ),

    slots as (select distinct customer_id, slot_at, usage_date from uncharged),

    circumstances as (
        select
            slots.customer_id,
            slots.slot_at,
            min(periods.period_id collate "C") as period_id,
            bool_or(periods.is_void) as is_void,
            count(trials.subscription_id) > 0 as is_trial
        from slots
        left join
            {{ ref("int_periods") }} as periods
            on slots.customer_id = periods.customer_id
            and slots.slot_at >= periods.starts_at
            and slots.slot_at < periods.ends_at
        left join
            {{ ref("int_subscriptions") }} as trials
            on slots.customer_id = trials.customer_id
            and slots.usage_date >= trials.start_date
            and slots.usage_date < least(trials.paid_from, trials.end_date)
        group by slots.customer_id, slots.slot_at
    )

select
    case
        when uncharged.customer_id is null
        then 'unknown_tenant'
        when circumstances.is_void
        then 'voided'
        when circumstances.is_trial
        then 'trial'
        when circumstances.period_id is null
        then 'no_subscription'
        else 'no_price'
    end as reason,
    circumstances.period_id,
    uncharged.*
from uncharged
left join
    circumstances on uncharged.customer_id = circumstances.customer_id and uncharged.slot_at = circumstances.slot_at
