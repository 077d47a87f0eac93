{{ config(meta={"dagster": {"ref": {"name": "fct_revenue_daily"}}}) }}

with
    revenue as (select * from {{ ref("fct_revenue_daily") }} where invoice_number is not null),

    -- Each pair of lines is the same money seen twice, once with a minus sign. Line 0 is the document as a whole.
    differences as (
        select invoice_number, line_number, amount
        from revenue
        where not is_reversal
        union all
        select invoice_number, line_number, - net_amount
        from {{ ref("int_revenue_lines") }}
        where invoice_number is not null
        union all
        select invoice_number, 0, amount
        from revenue
        union all
        select invoice_number, 0, discount - subtotal
        from {{ ref("fct_invoices") }}
        where status <> 'void'
    )

select invoice_number, line_number, sum(amount) as difference
from differences
group by invoice_number, line_number
having sum(amount) <> 0
