-- One row per sample of the day, and per sample carried from earlier days, with the choice of replica.
--
-- A replica's samples form runs, which a missed scrape ends. Of the runs that are live at an instant the oldest is
-- chosen, so a series changes replica only after a silence and never interleaves two. The choice looks only
-- backwards, which is why any split into days or pulls gives the same one.
create or replace temp table {{ table }} as
with
    observed as (
        select record_id, id_source, feature_code, resource_id, replica, occurred_at, quantity, sample_kind, born, if(sample_kind = 'baseline', occurred_at, null) as rebased_at
        from day_records
        where sample_kind is not null and {{ included }}
        union all by name
        select *
        from {{ carried }}
        where occurred_at >= {{ starts_at }} - interval 35 day
    ),
    paced as (
        select
            * replace (
                coalesce(
                    live_until,
                    occurred_at + liveness(epoch_us(occurred_at) - epoch_us(lag(occurred_at) over by_replica))
                ) as live_until,
                coalesce(
                    dropped_at,
                    if(record_id is not null and quantity < lag(quantity) over by_replica, occurred_at, null)
                ) as dropped_at
            )
        from observed
        window by_replica as (partition by id_source, feature_code, resource_id, replica order by occurred_at)
    ),
    started as (
        select
            * replace (
                coalesce(run_at, if(occurred_at <= lag(live_until) over by_replica, null, occurred_at)) as run_at
            )
        from paced
        window by_replica as (partition by id_source, feature_code, resource_id, replica order by occurred_at)
    ),
    in_runs as materialized(
        select * replace (max(run_at) over by_replica as run_at, max(dropped_at) over by_replica as dropped_at, max(rebased_at) over by_replica as rebased_at)
        from started
        window by_replica as (partition by id_source, feature_code, resource_id, replica order by occurred_at)
    ),
    runs as (
        select id_source, feature_code, resource_id, replica, run_at, arg_max(live_until, occurred_at) as live_until
        from in_runs
        group by all
    ),
    shadows as (
        select
            * exclude (live_until),
            max(live_until) over (
                partition by id_source, feature_code, resource_id
                order by run_at, replica
                rows between unbounded preceding and 1 preceding
            ) as shadowed_until
        from runs
    )
select in_runs.* replace (coalesce(in_runs.is_chosen, in_runs.occurred_at > shadows.shadowed_until, true) as is_chosen)
from in_runs
inner join shadows using (id_source, feature_code, resource_id, replica, run_at)
