with
    unpriced as (
        select reason, customer_id, feature_code, usage_date, {{ reading_columns("uncharged", "uncharged") }}
        from {{ ref("int_uncharged_readings") }} as uncharged
        where feature_code <> 'k8s.cost'  -- cost that is not passed on is no lost usage
        union all
        select
            'no_price',
            periods.customer_id,
            charged.feature_code,
            charged.usage_date,
            {{ reading_columns("charged", "charged") }}
        from {{ ref("int_charge_readings") }} as charged
        inner join {{ ref("int_periods") }} as periods on charged.period_id = periods.period_id
        where charged.rate_id is null
        union all
        select *
        from {{ ref("int_unread_records") }}
    ),

    -- Nulls would not join, so they are spelled as empty text until the end.
    readings as (
        select
            reason,
            coalesce(customer_id, '') as owner_id,
            tenant_id as sender_id,
            coalesce(meter, '') as meter_name,
            feature_code,
            {{ month_of("usage_date") }} as usage_month,
            usage_date,
            {{ reading_columns("unpriced", "unpriced") }}
        from unpriced
    ),

    {% set keys = ["reason", "owner_id", "sender_id", "meter_name", "feature_code", "env", "usage_month"] %}
    usage as ({{ usage_to_date("readings", keys) }}),

    counts as (
        select
            {{ keys | join(", ") }},
            min(usage_date) as first_date,
            max(usage_date) as last_date,
            sum(record_count) as records
        from readings
        group by {{ keys | join(", ") }}
    )

    {% set days = "(cast(usage_month + interval '1 month' as date) - usage_month)" %}
select
    reason,
    sender_id as tenant_id,
    nullif(owner_id, '') as customer_id,
    feature_code,
    nullif(meter_name, '') as meter,
    env,
    usage_month,
    counts.first_date,
    counts.last_date,
    cast(counts.records as bigint) as records,
    {{ metered_quantity("usage", days ~ " * 86400", days) }} as quantity
from usage
inner join counts using ({{ keys | join(", ") }})
where usage.next_usage_date is null and (counts.records > 0 or usage.total <> 0)
