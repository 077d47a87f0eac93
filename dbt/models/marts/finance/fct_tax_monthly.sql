{{ config(tags="after_close") }}

with
    taxes as (
        select
            taxes.*,
            invoices.issue_date,
            invoices.voided_on,
            invoices.buyer_country,
            invoices.buyer_region,
            invoices.currency
        from {{ ref("stg_ledger__taxes") }} as taxes
        inner join {{ ref("stg_ledger__invoices") }} as invoices on taxes.invoice_number = invoices.invoice_number
    ),

    postings as (
        select *, issue_date as posted_on, 1 as direction
        from taxes
        union all
        select *, voided_on, -1
        from taxes
        where voided_on is not null
    )

select
    {{ month_of("posted_on") }} as month,
    buyer_country as country,
    buyer_region as region,
    tax_name,
    rate,
    tax_note,
    currency,
    {{ as_money("sum(direction * taxable)") }} as taxable,
    {{ as_money("sum(direction * amount)") }} as tax
from postings
group by 1, 2, 3, 4, 5, 6, 7
