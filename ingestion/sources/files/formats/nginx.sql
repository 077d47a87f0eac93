-- nginx writes a hyphen for a variable that has no value.
with
    matched as (
        select
            *,
            regexp_extract(
                raw,
                {{ pattern }},
                ['address', 'login', 'moment', 'request', 'status', 'bytes', 'referer', 'agent', 'extra']
            ) as entry
        from filled_lines
    ),
    -- Two entries on one line, after a write that lost its line end, must not pass as one with extra fields.
    requests as (
        select
            *,
            string_split(entry.request, ' ') as words,
            entry.status <> '' and not regexp_matches(entry.extra, '\[\d\d/\w{3}/\d{4}:[^\]]+\] "') as is_entry
        from matched
    )
select
    * exclude (entry, words, is_entry),
    null::varchar as envelope,
    case
        when is_entry
        then
            json_object(
                'remote_addr',
                entry.address,
                'remote_user',
                nullif(entry.login, '-'),
                'time_local',
                entry.moment,
                'request',
                entry.request,
                'request_method',
                nullif(words[1], '-'),
                'request_uri',
                words[2],
                'uri',
                nullif(split_part(words[2], '?', 1), ''),
                'server_protocol',
                words[3],
                'status',
                entry.status,
                'body_bytes_sent',
                if(entry.bytes = '-', '0', entry.bytes),
                'http_referer',
                nullif(entry.referer, '-'),
                'http_user_agent',
                nullif(entry.agent, '-'),
                'extra',
                nullif(entry.extra, '')
            )::varchar
    end as properties,
    case when not is_entry then 'the line is not in the combined log format' end as syntax_error
from requests
