{{ config(tags="after_close") }}

select taxes.invoice_number, taxes.tax_name, taxes.rate, invoices.currency, taxes.taxable, taxes.amount, taxes.tax_note
from {{ ref("stg_ledger__taxes") }} as taxes
inner join {{ ref("stg_ledger__invoices") }} as invoices on taxes.invoice_number = invoices.invoice_number
