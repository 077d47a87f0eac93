-- The two files that most clearly repeat each other, if any do. The parts of one export share their days and may
-- share a few charges that look alike, so it takes most of a file, or most of an account's day.
with
    paid as (select * from claims where amount <> 0),

    contested as (select cluster, account, start_date from paid group by all having min(origin) <> max(origin)),

    repeated as (
        select cluster, charge, min(origin) as one, max(origin) as other
        from paid
        semi join contested using (cluster, account, start_date)
        group by cluster, charge
        having one <> other
    ),

    marked as (
        select cluster, origin, account, start_date, one, other, count(*) as size
        from paid
        left join repeated using (cluster, charge)
        group by all
    ),

    judged as (
        select
            *,
            if(one is null, - size, size) as vote,
            sum(vote) over (partition by cluster, origin) > 0 as is_most_of_file,
            sum(vote) over (partition by cluster, account, start_date) > 0 as is_most_of_day
        from marked
    )

select cluster, [one, other] as files, min(start_date), max(start_date)
from judged
where one is not null and (is_most_of_file or is_most_of_day)
group by cluster, files
order by sum(size) desc, cluster, files
limit 1
