{{ config(tags="after_close") }}

{% set billing = "entry_type in ('invoice', 'credit_note', 'void')" %}
{% set flows = {
    "billed": "account in ('deferred_revenue', 'unbilled_revenue') and " ~ billing,
    "recognised": "account in ('usage_revenue', 'subscription_revenue')",
    "deferred": "account = 'deferred_revenue'",
    "unbilled": "account = 'unbilled_revenue'",
    "credit_bought": "account = 'credit_liability' and entry_type in ('credit_purchase', 'credit_adjustment')",
    "credit_used": "account = 'credit_liability' and " ~ billing,
    "credit_expired": "account = 'credit_liability' and entry_type = 'credit_expiry'",
} %}
with
    flows as (
        select
            customer_id,
            currency,
            {{ month_of("entry_date") }} as month
            {% for name, condition in flows.items() %}
                , coalesce(sum(credit - debit) filter (where {{ condition }}), 0) as {{ name }}
            {% endfor %}
        from {{ ref("fct_journal_entries") }}
        group by 1, 2, 3
    ),

    dense as (
        select
            accounts.customer_id,
            accounts.currency,
            months.month
            {% for name in flows %}, coalesce(flows.{{ name }}, 0) as {{ name }} {% endfor %}
        from
            (
                select customer_id, currency, min(month) as first_month from flows group by customer_id, currency
            ) as accounts
        inner join {{ ref("int_months") }} as months on accounts.first_month <= months.month
        left join
            flows
            on accounts.customer_id = flows.customer_id
            and accounts.currency = flows.currency
            and months.month = flows.month
    )

    {% set credit = "(credit_bought + credit_used + credit_expired)" %}
select
    month,
    customer_id,
    currency,
    {{ as_money("sum(deferred) over so_far - deferred") }} as opening_deferred,
    {{ as_money("unbilled - sum(unbilled) over so_far") }} as opening_unbilled,
    {{ as_money("billed") }} as billed,
    {{ as_money("recognised") }} as recognised,
    {{ as_money("sum(deferred) over so_far") }} as closing_deferred,
    {{ as_money("- sum(unbilled) over so_far") }} as closing_unbilled,
    {{ as_money("sum" ~ credit ~ " over so_far - " ~ credit) }} as opening_credit_liability,
    {{ as_money("credit_bought") }} as credit_bought,
    {{ as_money("- credit_used") }} as credit_used,
    {{ as_money("- credit_expired") }} as credit_expired,
    {{ as_money("sum" ~ credit ~ " over so_far") }} as closing_credit_liability
from dense
window so_far as (partition by customer_id, currency order by month)
