with
    periods as (select * from {{ ref("int_periods") }} where is_open),

    lines as (
        select
            recurring.period_id as draft_id,
            cast(null as date) as arises_on,
            cast(null as text) as rate_id,
            cast(null as bigint) as rate_number,
            {{ line_columns(like="recurring") }}
        from {{ ref("int_recurring_lines") }} as recurring
        inner join periods on recurring.period_id = periods.period_id
        union all
        select rated.period_id, null, rated.rate_id, rated.rate_number, {{ line_columns(like="rated") }}
        from {{ ref("int_rated_lines") }} as rated
        inner join periods on rated.period_id = periods.period_id and rated.through_date = periods.period_end
        where rated.amount <> 0 or rated.quantity <> 0
        union all
        select draft_id, arises_on, null, null, {{ line_columns(like="loose") }}
        from {{ ref("int_loose_lines") }} as loose
    )

select
    row_number() over (
        partition by draft_id
        order by
            case
                line_type
                when 'annual_fee'
                then 1
                when 'fee'
                then 2
                when 'seats'
                then 3
                when 'add_on'
                then 4
                when 'adjustment'
                then 6
                else 5
            end,
            period_start,
            meter collate "C" nulls last,
            rate_number,
            quantity,
            description collate "C",
            amount,
            item_id collate "C"
    ) as line_number,
    *
from lines
