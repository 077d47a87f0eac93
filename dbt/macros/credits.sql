{#
    Draws grants of one kind against drafts. `spans` is a query shaped like int_credit_spans, with what is `payable`.

    Each draw depends on those before it, so the recursion takes one draft and grant at a time. It carries a row for each
    limit: a grant's balance, or what accrued in a span of days. A draw is the least that is left of the limits over it.
#}
{% macro draw_credits(kind, spans) -%}
    with recursive
        spans as ({{ spans }}),

        steps as (
            select
                windows.*,
                spans.payable,
                row_number() over (
                    partition by windows.customer_id, windows.currency order by windows.draft_order, windows.grant_order
                ) as step
            from {{ ref("int_credit_windows") }} as windows
            inner join spans on windows.draft_id = spans.draft_id and spans.is_whole
            where windows.kind = '{{ kind }}' and spans.payable > 0
        ),

        limits as (
            select
                customer_id,
                currency,
                credit_id,
                cast(null as text) as draft_id,
                cast(null as date) as from_date,
                cast(null as date) as to_date,
                balance as amount
            from steps
            union
            select
                steps.customer_id,
                steps.currency,
                null,
                spans.draft_id,
                spans.from_date,
                spans.to_date,
                case
                    when spans.is_whole
                    then spans.payable
                    else
                        {{
                            share(
                                "spans.payable",
                                "greatest(spans.accrued, 0)",
                                "spans.subtotal",
                                "steps.currency_digits",
                            )
                        }}
                end
            from steps
            inner join spans on steps.draft_id = spans.draft_id
        ),

        {% set is_over %}
            walk.credit_id = steps.credit_id
            or (walk.draft_id = steps.draft_id and walk.from_date <= steps.from_date and walk.to_date >= steps.to_date)
        {% endset %}
        {% set draw = (
            "min(case when "
            ~ is_over
            ~ " then walk.amount end) over (partition by walk.customer_id, walk.currency)"
        ) %}
        walk as (
            select
                customer_id,
                currency,
                credit_id,
                draft_id,
                from_date,
                to_date,
                cast(0 as bigint) as step,
                {{ as_money("amount") }} as amount,
                {{ as_money(0) }} as drawn
            from limits
            union all
            select
                walk.customer_id,
                walk.currency,
                walk.credit_id,
                walk.draft_id,
                walk.from_date,
                walk.to_date,
                steps.step,
                {{ as_money("walk.amount - case when " ~ is_over ~ " then " ~ draw ~ " else 0 end") }},
                {{ as_money(draw) }}
            from walk
            inner join
                steps
                on walk.customer_id = steps.customer_id
                and walk.currency = steps.currency
                and walk.step + 1 = steps.step
        )

    select steps.draft_id, steps.credit_id, steps.payable, walk.drawn as amount
    from steps
    inner join walk on steps.credit_id = walk.credit_id and steps.step = walk.step
    where walk.drawn > 0
{%- endmacro %}

{#
    A credit note's part of one of its invoice's amounts: the share of everything credited so far, less what `earlier`
    notes took. So the note that credits the rest brings every amount to exactly zero.
#}
{% macro still_to_credit(invoiced, column) -%}
    {%- set credited = share(
        invoiced ~ "." ~ column, "request.credited_after", "request.total", "request.currency_digits"
    ) -%}
    {{ as_money("-" ~ credited ~ " - coalesce(earlier." ~ column ~ ", 0)") }}
{%- endmacro %}
