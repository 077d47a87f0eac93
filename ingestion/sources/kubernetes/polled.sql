create or replace temp table polled_series as
select metric, labels, row_number() over (order by metric, labels) - 1 as series
from (select distinct metric, labels from polled)
;

create or replace temp table fetched as
select series, at_ms, max(value) as value
from polled
inner join polled_series using (metric, labels)
group by series, at_ms
;

drop table polled
