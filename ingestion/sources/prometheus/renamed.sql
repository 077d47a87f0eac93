-- In history that is read again, drops the series that are new to the lake if their tenant's usage landed from series
-- that the answer lacks: they may be the same ones under another name or with other labels.
delete from
    lacking using (
        with
            landed as (
                select origin, resource_id, tenant_id, epoch_ms(max(occurred_at)) as last_ms
                from {{ records }}
                where
                    feature_code = $feature
                    and occurred_at >= make_timestamp_ms($earliest_ms)
                    and occurred_at < make_timestamp_ms($to_ms)
                group by all
            ),
            vanished as (
                select tenant_id, max(last_ms) as last_ms
                from landed
                where
                    origin not in (select origin from described)
                    and resource_id not in (select resource_id from described)
                group by tenant_id
            )
        select described.series, if(last_ms >= $from_ms, $reread_to, least(last_ms + $hold, $reread_to)) as until_ms
        from described
        inner join vanished on cleaned(described.tenant_id) = vanished.tenant_id
        where origin not in (select origin from landed) and resource_id not in (select resource_id from landed)
    ) as suspects
where lacking.series = suspects.series and lacking.at_ms < suspects.until_ms
