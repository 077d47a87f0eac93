-- The lines that json_lines.sql would leave as they are, if they are valid.
select *, raw as properties, null::varchar as envelope, null::varchar as syntax_error
from filled_lines
where
    starts_with(raw, '{')
    and strlen(raw) <= 2 * {{ deepest }}
    and not contains(raw, 'specversion"')
    and not if(may_have_long_number, has_long_number(raw), false)
