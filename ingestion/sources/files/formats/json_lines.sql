-- A CloudEvent's properties are its data, with the envelope's attributes under the standard names.
with
    exact as (
        -- Joining files that each begin with a byte-order mark leaves marks at the start of lines.
        select *, with_exact_numbers(case when raw >= '{' and raw < '|' then raw else cleaned(raw) end) as body
        from filled_lines
    ),
    measured as (
        select
            *,
            case
                when strlen(raw) <= 2 * {{ deepest }}
                then false
                when strlen(raw) - strlen(replace(replace(raw, '{', ''), '[', '')) <= {{ deepest }}
                then false
                else is_deeper(raw, {{ deepest }})
            end as is_too_deep
        from exact
    ),
    checked as (
        select
            * exclude (body),
            case when not is_too_deep and starts_with(body, '{') and json_valid(body) then body end as body
        from measured
    ),
    classified as (
        select
            *,
            case
                when contains(body, '"specversion"') then if(json_exists(body, '/specversion'), body, null)
            end as envelope
        from checked
    )
select
    * exclude (body),
    case
        when envelope is null
        then body
        else
            json_merge_patch(
                if(json_type(envelope, '/data') = 'OBJECT', json_extract(envelope, '/data'), '{}'),
                json_strip_nulls(
                    json_object(
                        'usage_id',
                        json_extract(envelope, '/id'),
                        'tenant_id',
                        json_extract(envelope, '/subject'),
                        'feature_code',
                        json_extract(envelope, '/type'),
                        'timestamp',
                        json_extract(envelope, '/time')
                    )
                )
            )::varchar
    end as properties,
    case
        when is_too_deep
        then 'the line is nested more than {{ deepest }} levels deep'
        when body is null
        then 'the line is not a valid JSON object'
        when envelope is null
        then null
        when json_exists(envelope, '/data_base64') or json_type(envelope, '/data') not in ('OBJECT', 'NULL')
        then 'the data of the CloudEvent is not a JSON object'
    end as syntax_error
from classified
