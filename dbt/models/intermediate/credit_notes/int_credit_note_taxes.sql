with
    taxes as (select * from {{ ref("stg_ledger__taxes") }}),

    earlier as (
        select notes.corrects, taxes.tax_name, taxes.rate, sum(taxes.taxable) as taxable, sum(taxes.amount) as amount
        from {{ ref("stg_ledger__invoices") }} as notes
        inner join taxes on notes.invoice_number = taxes.invoice_number
        where notes.is_manual and not notes.is_void
        group by notes.corrects, taxes.tax_name, taxes.rate
    )

select
    request.credit_draft_id as draft_id,
    taxes.tax_name,
    taxes.rate,
    taxes.tax_note,
    {{ still_to_credit("taxes", "taxable") }} as taxable,
    {{ still_to_credit("taxes", "amount") }} as amount
from {{ ref("int_credit_request") }} as request
inner join taxes on request.invoice_number = taxes.invoice_number
left join
    earlier
    on taxes.invoice_number = earlier.corrects
    and taxes.tax_name = earlier.tax_name
    and taxes.rate = earlier.rate
