with
    days as (select * from {{ ref("stg_calendar__days") }}),

    quotas as (
        select quotas.*, last_day.seconds_before + last_day.seconds - first_day.seconds_before as seconds
        from {{ ref("int_allowances") }} as quotas
        inner join
            days as first_day on quotas.timezone = first_day.timezone and quotas.window_start = first_day.local_date
        left join days as last_day on quotas.timezone = last_day.timezone and quotas.resets_on - 1 = last_day.local_date
        where quotas.kind = 'quota'
    ),

    readings as (
        select
            quotas.subscription_id,
            coalesce(
                case
                    quotas.scope
                    when 'tenant'
                    then readings.tenant_id
                    when 'workspace'
                    then cast(readings.dimensions as json) ->> 'workspace_id'
                    when 'environment'
                    then readings.env
                end,
                ''
            ) as scope_id,
            readings.usage_date,
            {{ reading_columns("readings", "readings") }}
        from {{ ref("int_customer_readings") }} as readings
        inner join
            quotas
            on readings.customer_id = quotas.customer_id
            and readings.meter = quotas.name
            and readings.usage_date >= quotas.window_start
        where readings.env = 'prod' or quotas.scope = 'environment'
    ),

    usage as ({{ usage_to_date("readings", ["subscription_id", "meter", "scope_id"]) }})

    {% set days = "quotas.resets_on - quotas.window_start" %}
select
    usage.subscription_id,
    usage.meter,
    usage.scope_id,
    usage.usage_date,
    usage.next_usage_date is null as is_latest,
    {{ metered_quantity("usage", "coalesce(quotas.seconds, (" ~ days ~ ") * 86400)", "(" ~ days ~ ")") }} as used
from usage
inner join quotas on usage.subscription_id = quotas.subscription_id and usage.meter = quotas.name
