-- Adds one answer's samples, under the numbers that their series have across all answers.
insert into fetched
with
    known as (select cast(cast(? as json) as integer[]) as numbers),
    numbered as (select unnest(numbers) as number, generate_subscripts(numbers, 1) - 1 as series from known)
select numbered.number, part.at_ms, part.value
from part
inner join numbered on part.series = numbered.series
