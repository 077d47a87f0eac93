{{ config(tags="on_demand") }}

select
    periods.customer_id,
    periods.subscription_id,
    periods.plan,
    periods.cycle_start,
    periods.period_start,
    periods.currency,
    periods.currency_digits,
    {{ as_money("coalesce(sum(lines.amount), 0)") }} as subtotal
from {{ ref("int_periods") }} as periods
cross join {{ ref("stg_run__settings") }} as settings
left join
    {{ ref("int_draft_lines") }} as lines
    on periods.subscription_id = lines.subscription_id
    and periods.currency = lines.currency
    and (
        lines.draft_id = periods.period_id
        or (
            lines.draft_id not in (select period_id from {{ ref("int_periods") }})
            and lines.period_start >= periods.period_start
            and lines.period_start <= periods.period_end
            and (lines.period_start < periods.period_end or periods.period_end < periods.cycle_end)
        )
    )
where periods.ends_at <= settings.as_of
group by 1, 2, 3, 4, 5, 6, 7
