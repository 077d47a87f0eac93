{# One of a cluster's whole-number amounts as core-hours, GB-hours, GB or hours. #}
{% macro in_units(amount, per_unit="per_unit") -%}
    {{ as_quantity(divide(amount, per_unit, 6, scale=12)) }}
{%- endmacro %}

{% macro unit_of(resource) -%}
    case
        {{ resource }}
        when 'cpu'
        then 'core-hours'
        when 'gpu'
        then 'GPU-hours'
        when 'network'
        then 'GB'
        when 'load_balancer'
        then 'hours'
        when 'memory'
        then 'GB-hours'
        when 'storage'
        then 'GB-hours'
    end
{%- endmacro %}

{# A cluster's day is in UTC. Its noon falls on the same date in nearly every time zone. #}
{% macro noon(day) -%} (cast({{ day }} as timestamp) + interval '12 hours') {%- endmacro %}

{# Joins the customer that a tenant belongs to on a cluster's day, as `owners`. #}
{% macro owner_on(day, tenant_id) -%}
    {{ ref("int_tenant_windows") }} as owners
    on {{ tenant_id }} = owners.tenant_id
    and {{ noon(day) }} >= owners.starts_at
    and {{ noon(day) }} < owners.ends_at
{%- endmacro %}
