-- One row per series and hour with samples that were left out, with the first of them.
with
    faulty as (
        select series, at_ms, text, 'is not a number, or is negative or impossibly large' as fault
        from judged
        where value is null
        union all
        select series, at_ms, cast(value as varchar), 'is a jump that no container could make'
        from increments
        where is_absurd
    )
select series, min(at_ms), arg_min(text, at_ms), arg_min(fault, at_ms), count(distinct at_ms)
from faulty
where hour_of(at_ms) in (select hour from wanted_hours)
group by series, hour_of(at_ms)
order by all
