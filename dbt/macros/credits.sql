{#
    Draws grants of one kind against drafts. `payable` is a query of draft_id and the amount that may be paid.

    Each draw depends on those before it, so the recursion takes one draft and grant at a time. It carries a row for
    each of the customer's grants: its balance, and the last draw on it.
#}
{% macro draw_credits(kind, payable) -%}
    with recursive
        payable as ({{ payable }}),

        steps as (
            select
                windows.*,
                payable.amount as payable,
                case
                    when windows.is_whole_period
                    then payable.amount
                    else {{ share("payable.amount", "windows.accrued", "windows.subtotal", "windows.currency_digits") }}
                end as payable_in_window,
                row_number() over (
                    partition by windows.customer_id, windows.currency order by windows.draft_order, windows.grant_order
                ) as step
            from {{ ref("int_credit_windows") }} as windows
            inner join payable on windows.draft_id = payable.draft_id
            where windows.kind = '{{ kind }}' and payable.amount > 0
        ),

        walk as (
            select distinct
                customer_id,
                currency,
                credit_id,
                cast(0 as bigint) as step,
                {{ as_money("balance") }} as balance_before,
                {{ as_money(0) }} as drawn,
                cast(null as text) as draft_id,
                cast(null as date) as from_date,
                cast(null as date) as to_date
            from steps
            union all
            select
                walk.customer_id,
                walk.currency,
                walk.credit_id,
                steps.step,
                {% set balance -%}
                    walk.balance_before - case when walk.credit_id = steps.credit_id then walk.drawn else 0 end
                {%- endset %}
                {% set drawn -%}
                    case
                        when walk.credit_id <> steps.credit_id
                        then walk.drawn
                        else greatest(0, least(
                            {{ balance }},
                            steps.payable
                            - sum(case when walk.draft_id = steps.draft_id then walk.drawn else 0 end) over account,
                            -- Grants that are valid on the same days share what accrued on them.
                            steps.payable_in_window - sum(
                                case
                                    when walk.draft_id = steps.draft_id
                                        and walk.from_date >= steps.from_date
                                        and walk.to_date <= steps.to_date
                                    then walk.drawn
                                    else 0
                                end
                            ) over account
                        ))
                    end
                {%- endset %}
                {{ as_money(balance) }},
                {{ as_money(drawn) }},
                {% for column in ["draft_id", "from_date", "to_date"] -%}
                    case when walk.credit_id = steps.credit_id then steps.{{ column }} else walk.{{ column }} end
                    {{- "," if not loop.last }}
                {% endfor %}
            from walk
            inner join
                steps
                on walk.customer_id = steps.customer_id
                and walk.currency = steps.currency
                and walk.step + 1 = steps.step
            window account as (partition by walk.customer_id, walk.currency)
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
