{{ config(tags="after_close") }}

with
    numbers as (
        select
            substring(invoice_number from 1 for position('-' in invoice_number) + 4) as series,
            cast(split_part(invoice_number, '-', 3) as integer) as serial_number
        from {{ ref("fct_invoices") }}
    )

select series, count(*) as issued, max(serial_number) as highest
from numbers
group by series
having count(*) <> max(serial_number)
