with
    subscriptions as (select * from {{ ref("int_subscriptions") }}),

    days as (select * from {{ ref("stg_calendar__days") }}),

    settings as (select * from {{ ref("stg_run__settings") }}),

    months as (select distinct local_date from days where extract(day from local_date) = 1),

    cycles as (
        select
            anchors.billing_day,
            {{ billing_date("months.local_date", "anchors.billing_day") }} as cycle_start,
            {{ billing_date("months.local_date", "anchors.billing_day", 1) }} as cycle_end
        from (select distinct billing_day from subscriptions) as anchors
        cross join months
    ),

    unclosed as (
        select
            subscriptions.subscription_id,
            cycles.cycle_start,
            cycles.cycle_end,
            greatest(cycles.cycle_start, subscriptions.paid_from, closed.closed_through) as period_start,
            least(cycles.cycle_end, subscriptions.end_date) as period_end,
            closed.closed_through,
            closed.closed_until
        from subscriptions
        inner join {{ ref("int_closed_through") }} as closed on subscriptions.subscription_id = closed.subscription_id
        inner join cycles on subscriptions.billing_day = cycles.billing_day
    ),

    -- A reissue may move the start of a customer's first period back, within its cycle.
    closed_periods as (
        select *, period_start = min(period_start) over (partition by customer_id) as is_first
        from {{ ref("stg_ledger__periods") }}
    ),

    candidates as (
        select
            subscription_id || '/' || cast(period_start as text) as period_id,
            cast(null as text) as replaces_period_id,
            true as is_open,
            subscription_id,
            cycle_start,
            cycle_end,
            period_start,
            period_end,
            -- A new time zone must neither skip nor repeat the hours after the last closed period.
            case when period_start = closed_through then closed_until end as fixed_start,
            cast(null as timestamp) as fixed_end
        from unclosed
        union all
        select
            closed.period_id || case when closed.is_reissued then '/r' else '' end,
            case when closed.is_reissued then closed.period_id end,
            closed.is_reissued,
            closed.subscription_id,
            closed.cycle_start,
            closed.cycle_end,
            greatest(
                case when closed.is_first then closed.cycle_start else closed.period_start end, subscriptions.paid_from
            ),
            least(closed.period_end, subscriptions.end_date),
            case
                when
                    closed.period_start = subscriptions.paid_from
                    or (
                        closed.period_start > subscriptions.paid_from
                        and (not closed.is_first or closed.period_start = closed.cycle_start)
                    )
                then closed.starts_at
            end,
            case when closed.period_end <= subscriptions.end_date then closed.ends_at end
        from closed_periods as closed
        inner join subscriptions on closed.subscription_id = subscriptions.subscription_id
        cross join settings
        where
            not closed.is_replaced
            and (closed.is_reissued or (not closed.is_void and closed.adjustable_until >= settings.as_of))
    )

select
    candidates.period_id,
    candidates.replaces_period_id,
    candidates.is_open,
    candidates.subscription_id,
    subscriptions.customer_id,
    subscriptions.customer_name,
    subscriptions.timezone,
    candidates.cycle_start,
    candidates.cycle_end,
    cycle_end.seconds_before
    - cycle_start.seconds_before
    + cast(coalesce(extract(epoch from period_start.starts_at - candidates.fixed_start), 0) as bigint) as cycle_seconds,
    candidates.period_start,
    candidates.period_end,
    coalesce(candidates.fixed_start, period_start.starts_at) as starts_at,
    coalesce(candidates.fixed_end, period_end.starts_at) as ends_at
from candidates
inner join subscriptions on candidates.subscription_id = subscriptions.subscription_id
{% for day in ["cycle_start", "cycle_end", "period_start", "period_end"] %}
    inner join
        days as {{ day }} on subscriptions.timezone = {{ day }}.timezone and candidates.{{ day }} = {{ day }}.local_date
{% endfor %}
where candidates.period_start < candidates.period_end and candidates.period_start <= subscriptions.today
