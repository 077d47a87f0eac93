{% set discounts = ["percent_discount", "fixed_discount", "promotional_credit"] %}
with
    earlier as (
        select
            corrects,
            {% for column in discounts %} sum({{ column }}) as {{ column }}, {% endfor %} sum(prepaid) as prepaid
        from {{ ref("stg_ledger__invoices") }}
        where is_manual and not is_void
        group by corrects
    ),

    taxes as (select coalesce(sum(amount), 0) as amount from {{ ref("int_credit_note_taxes") }}),

    parts as (
        select
            request.credit_draft_id as draft_id,
            request.invoice_number as corrects,
            request.subscription_id,
            request.customer_id,
            request.currency,
            request.currency_digits,
            request.period_start,
            request.period_end,
            request.credited_before = 0 and request.credited_after = request.total as is_in_full,
            {% for column in discounts %} {{ still_to_credit("request", column) }} as {{ column }}, {% endfor %}
            {{ as_money("taxes.amount") }} as tax,
            {{ as_money("request.credited_before - request.credited_after") }} as total,
            -- What is still owed is cancelled first; only the rest returns to the customer's purchased credits.
            {{
                as_money(
                    "least(least(request.amount_due - request.credited_after, 0) - coalesce(earlier.prepaid, 0), 0)"
                )
            }} as prepaid
        from {{ ref("int_credit_request") }} as request
        cross join taxes
        left join earlier on request.invoice_number = earlier.corrects
    )

select *, {{ as_money("total - tax + percent_discount + fixed_discount + promotional_credit") }} as subtotal
from parts
