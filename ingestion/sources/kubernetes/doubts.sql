-- How many counters rose where that could not be counted, and whether most of the nodes' samples are too far apart.
select
    (
        select count(distinct series)
        from increments
        where not is_placed and amount > 0 and hour_of(at_ms) in (select hour from wanted_hours)
    ),
    (
        select coalesce(median(step) > $hold, false)
        from
            (
                select at_ms - lag(at_ms) over (partition by series order by at_ms) as step
                from judged
                where role = 'capacity'
            )
    )
