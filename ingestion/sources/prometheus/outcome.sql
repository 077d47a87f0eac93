-- What an answer says about itself. Errors from a proxy need not be JSON.
select found[1], found[2], found[3], try_cast(try_cast(found[4] as json) as varchar[]), found[5] = 'true'
from
    (
        select
            try(
                json_extract_string(body, ['/status', '/data/resultType', '/error', '/warnings', '/isPartial'])
            ) as found
        from (select ?::varchar as body)
    )
