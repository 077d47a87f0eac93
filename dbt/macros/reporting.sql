{# An amount in the reporting currency, at a row of int_conversion_rates. Null without one. #}
{% macro in_reporting_currency(amount, rates) -%}
    case
        when {{ rates }}.currency is not null
        then {{ share(amount, rates ~ ".reporting_units", rates ~ ".currency_units", rates ~ ".reporting_digits") }}
    end
{%- endmacro %}

{# The joins that `converted` needs. #}
{% macro rates_on(day, from_currency, to_currency) -%}
    left join
        {{ ref("int_exchange_rates") }} as from_rate
        on {{ day }} = from_rate.rate_date
        and {{ from_currency }} = from_rate.currency
    left join
        {{ ref("int_exchange_rates") }} as to_rate
        on {{ day }} = to_rate.rate_date
        and {{ to_currency }} = to_rate.currency
{%- endmacro %}

{# An amount in another currency, to six decimals. It is unchanged in its own, and null without a rate. #}
{% macro converted(amount, from_currency, to_currency) -%}
    case
        when {{ from_currency }} = {{ to_currency }}
        then {{ as_exact(amount) }}
        else {{ divide(as_quantity(amount) ~ " * to_rate.units", "from_rate.units", 6, scale=12) }}
    end
{%- endmacro %}

{# Null if any of the amounts is, since a part would pass for the whole. #}
{% macro whole_sum(amount) -%} case when count({{ amount }}) = count(*) then sum({{ amount }}) end {%- endmacro %}

{# To two decimals; null unless the whole is above zero. #}
{% macro percent_of(part, whole) -%}
    cast(
        case
            when {{ whole }} > 0 then {{ divide(as_quantity(part) ~ " * 100", as_quantity(whole), 2, scale=12) }}
        end as decimal(20, 2)
    )
{%- endmacro %}

{% macro rounded(amount, digits) -%} {{ as_money(divide(amount, 1, digits)) }} {%- endmacro %}

{# Of a row of fct_revenue_daily. A credit note that mirrors a usage line has its meter. #}
{% macro is_usage_revenue() -%} (line_type in ('usage', 'true_up', 'adjustment') or meter is not null) {%- endmacro %}
