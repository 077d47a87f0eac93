-- The objects of a JSON array, or a lone object, one to a line.
with document as (select json(with_exact_numbers($document)) as body)
select
    case when json_type(body) = 'ARRAY' then array_to_string(json_extract(body, '$[*]'), chr(10)) else body::varchar end
from document
