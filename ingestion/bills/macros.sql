create macro cell(x) as case when x not in ('', 'NULL', 'null') then x end;

-- The cast alone also takes 1_000. The limit leaves room for sums.
create macro as_amount(x) as case
    when regexp_full_match(x, '[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?')
    then cast(try_cast(x as decimal(34, 20)) as decimal(38, 20))
end;

-- Only with the year first, since 01/02/2025 is two different days. Azure leaves out the seconds.
create macro as_instant(x) as case
    when regexp_matches(x, '^(199|2[01]\d)\d[-/]')
    then cast(try_cast(regexp_replace(upper(x), '([T ]\d\d:\d\d) ?([Z+-]|UTC)', '\1:00\2') as timestamptz) as timestamp)
end;

-- An object, an object without its braces, or a list of keys with values; else null.
create macro as_tags(x) as case
    when starts_with(x, '{') and json_valid(x) then x
    when starts_with(x, '"') and json_valid('{' || x || '}') then '{' || x || '}'
    when starts_with(x, '[')
    then try(cast(to_json(map_from_entries(cast(cast(x as json) as struct(key varchar, value varchar)[]))) as varchar))
end;

-- A JSON pointer, because keys hold dots.
create macro tag(tags, key) as json_extract_string(tags, '/' || replace(replace(key, '~', '~0'), '/', '~1'));

create macro lowered(names) as list_transform(cast(names as varchar[]), lambda name:lower(name));
