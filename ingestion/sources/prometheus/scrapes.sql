-- One row per `up` series and stretch of the limit's length, with its first and last successful scrape. A longer
-- outage cannot lie within one stretch.
select series, min(at_ms), max(at_ms) from ups where value = '1' group by series, divide(at_ms, $limit)
