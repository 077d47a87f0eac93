-- Rejects a counter's sample that is out of reach of the one before it. The next sample then either follows on from
-- the last good one, or shows that the counter has really moved, and is a baseline: nothing is billed up to it.
update valued
set
    reason = if(is_spike, format('the value {} is a jump above `max_rate`, {} a second', value, $max_rate), null),
    is_baseline = verdicts.is_baseline
from (
    with
        stepped as (
            select
                series,
                at_ms,
                quantity,
                cast($max_rate as decimal(26, 6)) as max_rate,
                lag(quantity) over by_series as previous,
                lag(quantity, 2) over by_series as before_previous,
                cast(at_ms - lag(at_ms) over by_series as decimal(12, 0)) as step_ms,
                cast(at_ms - lag(at_ms, 2) over by_series as decimal(12, 0)) as two_steps_ms
            from valued
            where reason is null
            window by_series as (partition by series order by at_ms)
        ),
        compared as (
            select
                stepped.*,
                coalesce(step_ms <= $longest_step, false) as is_linked,
                case
                    when is_linked
                    then (quantity - if(quantity >= previous, previous, 0)) * 1000 > max_rate * step_ms
                    -- A series that was just born has risen from zero.
                    else appearances.born is true and quantity * 1000 > max_rate * cast($just_before as decimal(12, 0))
                end as is_jump,
                (quantity - if(quantity >= before_previous, before_previous, 0)) * 1000
                <= max_rate * two_steps_ms as follows_on
            from stepped
            left join appearances using (series, at_ms)
        ),
        linked as (
            select *, is_linked and lag(is_jump) over (partition by series order by at_ms) as is_after_jump
            from compared
        ),
        spiked as (select *, is_jump and not is_after_jump as is_spike from linked)
    select
        series,
        at_ms,
        is_spike,
        is_after_jump
        and if(
            lag(is_spike) over by_series,
            not (lag(is_linked) over by_series and follows_on),
            is_jump or quantity < previous
        ) as is_baseline
    from spiked
    window by_series as (partition by series order by at_ms)
    qualify is_spike or is_baseline
) as verdicts
where valued.series = verdicts.series and valued.at_ms = verdicts.at_ms
