{#
    A table that only later models read. dbt's own `table` builds aside and swaps by renaming, for the sake of readers,
    and that takes longer than building most of these. It drops with `cascade`, so that nobody's view can stop a build.
#}
{% materialization scratch, default %}
    {%- set relation = this.incorporate(type="table") -%}
    {% set build %}
        {% if target.type == "postgres" %}
            {{ tune_session() }}
            drop table if exists {{ relation }} cascade;
            create unlogged table {{ relation }} as ({{ sql }});
            analyze {{ relation }}
        {% else %}
            create or replace table {{ relation }} as ({{ sql }})
        {% endif %}
    {% endset %}
    {% call statement("main") %} {{ build }} {% endcall %}
    {% do adapter.commit() %}
    {{ return({"relations": [relation]}) }}
{% endmaterialization %}
