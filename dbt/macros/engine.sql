{# Schemas have no prefix. Marts are built aside, and reach the schema `marts` when they are published. #}
{% macro generate_schema_name(custom_schema_name, node) -%}
    {{ "built" if custom_schema_name == "marts" else custom_schema_name or target.schema }}
{%- endmacro %}

{#
    Postgres has no statistics on CTEs. It takes them for a few rows, and then picks join orders and nested loops that
    never finish. So it joins in the order written, by hashing. Compiling these wide queries costs more than it saves.
#}
{% macro tune_session() -%}
    {% if target.type == "postgres" %}
        set local join_collapse_limit = 1
        ;
        set local enable_nestloop = off
        ;
        set local jit = off
        ;
        set local work_mem = '128MB'
        ;
    {% endif %}
{%- endmacro %}

{# Tests have no hooks. #}
{% macro postgres__get_test_sql(main_sql, fail_calc, warn_if, error_if, limit) -%}
    {{ tune_session() }} {{ default__get_test_sql(main_sql, fail_calc, warn_if, error_if, limit) }}
{%- endmacro %}

{# A table that was just built has no statistics, and the next model's plan depends on them. #}
{% macro analyze_table() -%} {% if target.type == "postgres" %} analyze {{ this }} {% endif %} {%- endmacro %}
