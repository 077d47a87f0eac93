{# The columns of a notice, in one order and with one type. Those that are not given are null. #}
{% macro notice_columns(kind, customer_id, subject) -%}
    {%- set types = {
        "invoice_number": "text",
        "step": "text",
        "currency": "text",
        "amount": "decimal(24, 4)",
        "threshold": "decimal(24, 4)",
        "on_date": "date",
        "meter": "text",
        "used": "decimal(32, 6)",
        "quota": "decimal(32, 6)",
        "plan": "text",
    } -%}
    cast({{ kind }} as text) as kind,
    {{ customer_id }} as customer_id,
    cast({{ subject }} as text) as subject
    {%- for column, type in types.items() %}
        , cast({{ kwargs.get(column, "null") }} as {{ type }}) as {{ column }}
    {% endfor -%}
{%- endmacro %}
