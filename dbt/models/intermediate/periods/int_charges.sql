with
    periods as (select * from {{ ref("int_periods") }}),

    charges as (
        select period_id, price_id, tax_set_id, true as is_open
        from {{ ref("int_current_charges") }}
        union all
        select period_id, price_id, tax_set_id, false
        from {{ ref("stg_ledger__charges") }}
    )

select charges.*
from charges
inner join periods on charges.period_id = periods.period_id and charges.is_open = periods.is_open
where not periods.is_void
