-- One row per set of clusters that count the same rows.
with
    shared as (select origin, line from claims where amount <> 0 group by origin, line having count(*) > 1),

    owners as (
        select origin, list(cluster order by cluster) as clusters
        from claims
        semi join shared using (origin, line)
        group by origin, line
    )

select clusters, count(*), min(origin)
from owners
group by clusters
order by clusters
