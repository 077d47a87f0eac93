with
    billed as (select * from {{ ref("int_annual_billed") }}),

    released as (
        select lines.subscription_id, min(lines.period_start) as period_start
        from {{ ref("stg_ledger__lines") }} as lines
        left join billed on lines.subscription_id = billed.subscription_id
        where lines.line_type = 'annual_fee' and lines.is_reissued and lines.entry_id >= coalesce(billed.entry_id, 0)
        group by lines.subscription_id
    )

select
    closed.subscription_id,
    greatest(
        billed.period_start, least(coalesce(closed.closed_through, {{ earliest() }}), released.period_start)
    ) as open_from
from {{ ref("int_closed_through") }} as closed
left join billed on closed.subscription_id = billed.subscription_id
left join released on closed.subscription_id = released.subscription_id
