{{ config(tags="after_close", materialized="ephemeral") }}

-- Stripe may settle an invoice without cash, from the customer's balance or by carrying a tiny amount forward. That
-- leaves the customer nothing to pay, unless a payment is taken back.
with
    closed_at_stripe as (
        select invoice_number
        from {{ ref("stg_ledger__provider_states") }}
        where status in ('paid', 'void') and invoice_number is not null
    ),

    reopened as (
        select invoice_number
        from {{ ref("fct_payments") }}
        where kind <> 'payment' and invoice_number is not null
        group by invoice_number
        having sum(cash) < 0
    )

select invoices.*, sent.state as delivery, cast(sent.ended_at as date) as delivered_on
from {{ ref("stg_ledger__invoices") }} as invoices
left join
    {{ ref("stg_ledger__messages") }} as sent
    on sent.channel <> 'email'
    and sent.kind = 'invoice'
    and invoices.invoice_number = sent.subject
where
    invoices.collection <> 'stripe_meters'
    and (
        invoices.invoice_number not in (select invoice_number from closed_at_stripe)
        or invoices.invoice_number in (select invoice_number from reopened)
    )
