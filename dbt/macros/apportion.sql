{#
    Divides an amount among the rows of `relation` that agree in `keys`, in proportion to their `weight`, by largest
    remainder. Each row gets a `part` with `digits` decimals, and the parts sum exactly to the amount.

    Every row of a group carries the whole amount. Weights are whole numbers, not negative, and their sum is above zero
    and below 10^19. Equal remainders go by the order of `ties`.
#}
{% macro apportion(relation, keys, amount, weight, ties, digits=12) -%}
    {%- set group = "partition by " ~ keys | join(", ") -%}
    {%- set step = _whole("'1' || repeat('0', 12 - " ~ digits ~ ")") -%}
    {%- set units = _whole("replace(cast(" ~ as_exact("abs(" ~ amount ~ ")") ~ " as text), '.', '')") -%}
    with
        in_units as (
            select
                *,
                {{ _quotient(units, step) }} as all_units,
                {{ _whole(weight) }} as own_weight,
                sum({{ _whole(weight) }}) over ({{ group }}) as all_weights
            from {{ relation }}
        ),

        -- In two steps, because the amount times a weight can pass 38 digits.
        floored as (
            select
                *,
                {{ _quotient("all_units", "all_weights") }} * own_weight
                + {{ _quotient("mod(all_units, all_weights) * own_weight", "all_weights") }} as own_units,
                mod(mod(all_units, all_weights) * own_weight, all_weights) as left_over
            from in_units
        ),

        placed as (
            select
                *,
                row_number() over ({{ group }} order by left_over desc, {{ ties }})
                <= all_units - sum(own_units) over ({{ group }}) as gets_a_unit
            from floored
        )

        {% set signed = "sign(" ~ amount ~ ") * (own_units + case when gets_a_unit then 1 else 0 end) * " ~ step %}
    select *, {{ as_exact("cast(" ~ signed ~ " as decimal(38, 0)) * 0.000000000001") }} as part
    from placed
{%- endmacro %}

{% macro _whole(value) -%}
    cast({{ value }} as {{ "numeric(38, 0)" if target.type == "postgres" else "hugeint" }})
{%- endmacro %}

{% macro _quotient(numerator, denominator) -%}
    {{ "div" if target.type == "postgres" else "divide" }} ({{ numerator }}, {{ denominator }})
{%- endmacro %}
