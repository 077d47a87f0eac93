with
    lines as (select * from {{ ref("stg_ledger__lines") }} where line_type = 'annual_fee'),

    invoices as (select * from {{ ref("stg_ledger__invoices") }}),

    newest_first as (
        select
            *,
            row_number() over (
                partition by subscription_id order by entry_id desc, period_start desc, quantity desc
            ) as age
        from lines
        where not is_reissued
    ),

    credited as (select * from {{ ref("stg_ledger__credited") }})

select
    {{ line_columns(like="newest_first") }},
    newest_first.entry_id,
    -- Only what was charged can be given back: not what was voided, credited by hand, or taken off in fixed amounts.
    case
        when invoices.is_void
        then 0
        when invoices.total > 0
        then
            {{
                share(
                    "invoices.subtotal - invoices.discount",
                    "invoices.total - coalesce(credited.total, 0)",
                    "invoices.total",
                    4,
                )
            }}
        when invoices.subtotal > invoices.percent_discount
        then 0
        else 1
    end as kept,
    case when invoices.total > 0 then invoices.subtotal - invoices.percent_discount else 1 end as invoiced
from newest_first
inner join invoices on newest_first.invoice_number = invoices.invoice_number
left join credited on newest_first.invoice_number = credited.invoice_number
where newest_first.age = 1
