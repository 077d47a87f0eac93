-- One row per line that is not blank. Only the usual spellings are read here; respell.sql tries the others.
create or replace temp table parsed as
with
    filled_lines as (select * from lines where not is_blank(raw)),
    documents as ({{ documents }}),
    extracted as (select *, {{ found }} as found, {{ in_envelope }} as in_envelope from documents),
    mapped as (
        select
            record_id,
            origin,
            lineage,
            line,
            is_unfinished,
            if(is_garbled, 'the line is not valid UTF-8; correct it or set `encoding`', syntax_error) as syntax_error,
{{ usage_id }} as usage_id,
            cleaned(json_extract_string(envelope, '/source')) as id_source,
{{ tenant_id }} as tenant_id,
{{ feature_code }} as feature_code,
{{ timestamp }} as timestamp_text,
{{ quantity }} as quantity_text,
            coalesce({{ env }}, 'prod') as env,
{{ resource_id }} as resource_id,
{{ user_id }} as user_id,
{{ workspace_id }} as workspace_id,
{{ properties }} as properties,
            raw
        from extracted
    )
select
    * exclude (raw),
    nullif(raw, properties) as raw,
    usual_instant(timestamp_text) as occurred_at,
    case
        when {{ is_point_unclear }} and contains(quantity_text, '.')
        then null
        when quantity_text is not null
        then as_quantity(quantity_text)
        when not {{ is_quantity_mapped }} and not names_quantity(properties)
        then 1
    end as quantity
from mapped
