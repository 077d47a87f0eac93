{{ config(tags="after_close") }}

-- What Stripe takes for its own invoices settles only those of ours that mirror them, so those are an account apart.
{% set account = "customer_id, currency, is_mirror" %}
with
    documents as (
        select *, collection = 'stripe_meters' as is_mirror from {{ ref("stg_ledger__invoices") }} where not was_voided
    ),

    invoices as (select * from documents where document_type = 'invoice'),

    payments as (select * from {{ ref("fct_payments") }} where customer_id is not null and purpose <> 'credits'),

    movements as (
        select
            {{ account }},
            case when document_type = 'invoice' then invoice_number when is_manual then corrects end as invoice_number,
            issue_date as moved_on,
            amount_due as owed,
            {{ as_money(0) }} as given_up
        from documents
        union all
        select
            payments.customer_id,
            payments.currency,
            coalesce(invoices.is_mirror, payments.purpose = 'provider_invoice'),
            invoices.invoice_number,
            greatest(payments.payment_date, invoices.issue_date),
            - payments.cash,
            case when payments.kind = 'write_off' then payments.amount else 0 end
        from payments
        left join
            invoices on payments.invoice_number = invoices.invoice_number and payments.currency = invoices.currency
        where payments.kind <> 'failure'
    ),

    days as (
        select *, lead(valid_from, 1, {{ forever() }}) over (partition by {{ account }} order by valid_from) as valid_to
        from (select distinct {{ account }}, moved_on as valid_from from movements) as moved
    ),

    -- The row without an invoice holds credit notes and payments that name none.
    own as (
        select
            {{ account }},
            days.valid_from,
            days.valid_to,
            movements.invoice_number,
            min(movements.moved_on) as issued_on,
            sum(movements.owed) as owed,
            least(sum(movements.given_up), greatest(sum(movements.owed), 0)) as written_off
        from days
        inner join movements using ({{ account }})
        where movements.moved_on <= days.valid_from
        group by {{ account }}, days.valid_from, days.valid_to, movements.invoice_number
    ),

    {% set unpaid = "case when invoice_number is not null and owed > 0 then owed - written_off else 0 end" %}
    pooled as (
        select
            *,
            {{ unpaid }} as unpaid,
            - sum(case when invoice_number is null or owed < 0 then owed else 0 end) over (
                partition by {{ account }}, valid_from
            ) as spare,
            sum({{ unpaid }}) over (
                partition by {{ account }}, valid_from order by issued_on, invoice_number collate "C"
            ) as unpaid_so_far
        from own
    )

-- Whatever is spare settles the oldest invoices first.
select
    invoice_number,
    valid_from,
    valid_to,
    {{ as_money("least(unpaid, greatest(unpaid_so_far - greatest(spare, 0), 0))") }} as balance,
    {{ as_money("written_off") }} as written_off
from pooled
where invoice_number is not null
