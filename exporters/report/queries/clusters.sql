-- Cost is that of the days that have one, and the page says how many those are.
select
    cluster,
    currency,
    count(*) as days,
    count(cost) as days_with_cost,
    sum(cost) as cost,
    sum(idle_cost) as idle_cost,
    case when count(revenue) = count(*) then sum(revenue) end as revenue,
    sum(cpu_used) as cpu_used,
    sum(cpu_capacity) as cpu_capacity,
    sum(memory_used) as memory_used,
    sum(memory_capacity) as memory_capacity,
    bool_or(is_estimate) as is_estimate,
    count(*) over () as total_rows
from marts.fct_cluster_utilization_daily
where cost_date >= %s and cost_date < %s
group by cluster, currency
order by sum(cost) desc nulls last, cluster collate "C"
limit 20
