{# An amount in the reporting currency, at a row of int_conversion_rates. Null without one. #}
{% macro in_reporting_currency(amount, rates) -%}
    case
        when {{ rates }}.currency is not null
        then {{ share(amount, rates ~ ".reporting_units", rates ~ ".currency_units", rates ~ ".reporting_digits") }}
    end
{%- endmacro %}
