-- A series was born if the scrape of its target just before succeeded without it. An `up` less than a second
-- earlier is taken for the same scrape.
update appearances
set born = true
from (
    with targeted as (
        select appearances.series, appearances.at_ms, appearances.at_ms - 1000 as latest_ms, targets.target
        from appearances
        inner join targets on appearances.series = targets.series
    )
    select targeted.series, targeted.at_ms
    from targeted asof join ups on targeted.target = ups.series and targeted.latest_ms >= ups.at_ms
    where ups.value = '1' and targeted.at_ms - ups.at_ms <= $just_before
) as births
where appearances.series = births.series and appearances.at_ms = births.at_ms
