select
    *,
    json_extract_string(kept, '/properties') as properties,
    json_extract_string(kept, '/envelope') as envelope,
    null::varchar as syntax_error
from filled_lines
