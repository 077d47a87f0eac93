{# The schemas are named as they are, without the target's prefix. #}
{% macro generate_schema_name(custom_schema_name, node) -%} {{ custom_schema_name or target.schema }} {%- endmacro %}

{# Postgres would spend longer compiling these wide queries than running them. #}
{% macro tune_session() -%}
    {% if target.type == "postgres" %}
        set local jit = off
        ;
        set local work_mem = '128MB'
    {% endif %}
{%- endmacro %}

{# A table that was just built has no statistics, and the next model's plan depends on them. #}
{% macro analyze_table() -%}
    {% if target.type == "postgres" and model.config.materialized == "table" %} analyze {{ this }} {% endif %}
{%- endmacro %}
