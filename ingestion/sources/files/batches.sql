-- The events of each batch, one to a line; null if the batch is not valid JSON.
with
    decoded as (select number, if(octet_length(batch) <= $longest, try(decode(batch)), null) as body from batches),
    exact as (select number, with_exact_numbers(body) as body from decoded)
select case when json_valid(body) then coalesce(array_to_string(json_extract(body, '$[*]'), chr(10)), '') end
from exact
order by number
