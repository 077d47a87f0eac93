-- One row per charge that passes a cluster's filters. A fault is its column, value and cause.
with
    passed as (
        select *, as_amount({{ cost }}) as amount
        from charges
        where
            (
                len(lowered($accounts)) = 0
                or list_has_any(
                    lowered($accounts), lowered([account_id, account_name, sub_account_id, sub_account_name])
                )
            )
            and (len(lowered($services)) = 0 or list_has_any(lowered($services), lowered([service, category])))
            and {{ has_tags }}
    ),

    -- Reading a time is slow, and a month has few of them.
    periods as (
        select
            start_text as start_key,
            end_text as end_key,
            billing_period as billing_key,
            as_instant(start_text) as starts_at,
            as_instant(end_text) as ends_at,
            as_instant(billing_period) as billed_at
        from (select distinct start_text, end_text, billing_period from charges)
    )

select
    $cluster as cluster,
    $origin as origin,
    line,
    cast(starts_at as date) as start_date,
    cast(greatest(starts_at, ends_at - interval 1 microsecond) as date) + 1 as end_date,
    coalesce(
        cast($resources as varchar[])[
            coalesce(list_position(lowered($named), lower(service)), list_position(lowered($named), lower(category)))
        ],
        case
            when regexp_matches(concat(service, '|', resource_type), '(?i)load[ _-]?balanc')
            then 'load_balancer'
            when lower(category) in ('compute', 'storage')
            then lower(category)
            when lower(category) = 'networking'
            then 'network'
            else 'overhead'
        end
    ) as resource,
    currency,
    amount,
    hash(account_id) as account,
    -- A later export may restate an amount, so it tells charges apart only where no resource does.
    hash(
        account_id,
        sub_account_id,
        billed_at,
        starts_at,
        ends_at,
        lower(service),
        kind,
        resource_id,
        case when resource_id is null then amount end
    ) as charge,
    case
        when $reads_tags and unread_tags is not null
        then ['Tags', unread_tags, 'is not a JSON object']
        when amount is null
        then [$cost, {{ cost }}, 'is not a number such as -1234.5, with at most 14 digits before its point']
        when starts_at is null
        then ['ChargePeriodStart', start_text, 'is not a time such as 2025-04-01T00:00:00Z']
        when ends_at is null
        then ['ChargePeriodEnd', end_text, 'is not a time such as 2025-04-01T00:00:00Z']
        when ends_at < starts_at
        then ['ChargePeriodEnd', end_text, 'is before the start, ' || start_text]
        when ends_at > starts_at + interval '5 years 1 month'
        then ['ChargePeriodEnd', end_text, 'is more than five years after the start, ' || start_text]
        when currency is null or currency not in (select unnest($currencies))
        then ['BillingCurrency', currency, 'is not an ISO 4217 currency code']
    end as fault
from passed
inner join
    periods
    on passed.start_text is not distinct from periods.start_key
    and passed.end_text is not distinct from periods.end_key
    and passed.billing_period is not distinct from periods.billing_key
