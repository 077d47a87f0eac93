with
    matched as (
        select
            *, regexp_matches(raw, {{ pattern }}) as is_entry, regexp_extract(raw, {{ pattern }}, {{ groups }}) as entry
        from filled_lines
    )
select
    *,
    null::varchar as envelope,
    case when is_entry then json_object({{ properties }})::varchar end as properties,
    case when not is_entry then 'the line does not match `pattern`' end as syntax_error
from matched
