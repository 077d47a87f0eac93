-- One row per chosen sample that is usage: a gauge's level, or a counter's rise since the chosen sample before it.
with
    differences as (
        select
            record_id,
            case
                when sample_kind = 'gauge'
                then quantity
                when lag(quantity) over by_series is null
                then if(born, quantity, 0)
                -- The counter jumped implausibly since then, whichever replica was chosen at the time.
                when rebased_at > lag(occurred_at) over by_series
                then 0
                when quantity >= lag(quantity) over by_series
                then quantity - lag(quantity) over by_series
                -- After a change of replica, a lower value is a restart only if the new replica saw the drop itself.
                when replica = lag(replica) over by_series or dropped_at > lag(occurred_at) over by_series
                then quantity
                else 0
            end as amount
        from {{ table }}
        where is_chosen
        window by_series as (partition by id_source, feature_code, resource_id order by occurred_at)
    )
select day_records.* replace (differences.amount as quantity)
from day_records
inner join differences on day_records.record_id = differences.record_id
where (day_records.sample_kind = 'gauge' or differences.amount > 0) and {{ wanted }}
