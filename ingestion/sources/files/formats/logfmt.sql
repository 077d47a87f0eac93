-- Quoted values are escaped as in JSON, nearly always. Words without a value are left out.
with
    checked as (select *, cleaned(raw) as text, regexp_full_match(text, {{ line }}) as is_entry from filled_lines),
    split as (
        select
            *,
            list_transform(
                regexp_extract_all(text, {{ pair }}),
                lambda pair:[split_part(pair, '=', 1), pair[instr(pair, '=') + 1:]]
            ) as pairs
        from checked
    ),
    written as (
        select
            *,
            list_transform(
                pairs,
                lambda pair:to_json(pair[1])::varchar
                || ':'
                || case
                    when not starts_with(pair[2], '"')
                    then to_json(pair[2])::varchar
                    when json_valid(pair[2])
                    then pair[2]
                    else to_json(pair[2][2:-2])::varchar
                end
            ) as members
        from split
    )
select
    *,
    null::varchar as envelope,
    case when is_entry then '{' || array_to_string(members, ',') || '}' end as properties,
    case when is_entry is not true then 'the line is not made of key=value pairs' end as syntax_error
from written
