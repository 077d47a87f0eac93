{# No two rows agree in all of `columns`, and the first of them is never null. #}
{% test keyed_by(model, columns) %}
    select {{ columns | join(", ") }}, count(*) as copies
    from {{ model }}
    group by {{ columns | join(", ") }}
    having count(*) > 1 or {{ columns[0] }} is null
{% endtest %}
