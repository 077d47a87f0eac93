-- One row per line, discount and tax of each document that is not void, in their printed order.
with
    parts as (
        select
            invoice_number,
            1 as section,
            line_number,
            line_type,
            description,
            amount,
            plan,
            meter,
            quantity,
            billed_quantity,
            unit,
            per,
            period_start,
            period_end,
            timezone,
            cast(null as numeric(9, 6)) as tax_rate
        from marts.fct_invoice_lines
        union all
        select
            invoice_number,
            2,
            null,
            'discount',
            'Discounts and promotional credits',
            - discount,
            null,
            null,
            null,
            null,
            null,
            null,
            null,
            null,
            null,
            null
        from marts.fct_invoices
        where discount <> 0
        union all
        select
            invoice_number, 3, null, 'tax', tax_name, amount, null, null, null, null, null, null, null, null, null, rate
        from marts.fct_invoice_taxes
    )

select
    invoices.invoice_number,
    invoices.document_type,
    invoices.corrects,
    invoices.seller_name,
    invoices.customer_id,
    invoices.customer_name,
    invoices.subscription_id,
    invoices.currency,
    invoices.total,
    invoices.period_start as invoice_start,
    invoices.period_end as invoice_end,
    invoices.timezone as invoice_timezone,
    coalesce(parts.period_start, invoices.period_start) as period_start,
    coalesce(parts.period_end, invoices.period_end) as period_end,
    coalesce(parts.timezone, invoices.timezone) as timezone,
    parts.line_number,
    parts.line_type,
    parts.description,
    parts.amount,
    parts.plan,
    parts.meter,
    parts.quantity,
    parts.billed_quantity,
    parts.unit,
    parts.per,
    parts.tax_rate
from marts.fct_invoices as invoices
left join parts on invoices.invoice_number = parts.invoice_number
where invoices.status <> 'void'
order by invoices.invoice_number, parts.section, parts.line_number, parts.description, parts.tax_rate
