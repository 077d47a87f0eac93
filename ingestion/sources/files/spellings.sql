-- How timestamps and quantities are written. Patterns come before casts, which alone read 01/02/03 as the year 1.
create or replace macro utc(instant) as make_timestamp(epoch_us(instant));

create or replace macro iso_instant(x) as case
    when regexp_full_match(x, '\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-4])(:?[0-5]\d)?)')
    then utc(try_cast(x as timestamptz))
    when regexp_full_match(x, '\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?')
    then utc(timezone({{ timezone }}, try_cast(x as timestamp)))
end;

-- Seconds, milliseconds, microseconds or nanoseconds: from 2001 to 2286, the number of digits tells which.
create or replace macro usual_instant(x) as case
    when regexp_full_match(x, '[1-9]\d{9}(\d{3}){0,3}(\.\d+)?')
    then make_timestamp(cast(rpad(left(replace(x, '.', ''), 16), 16, '0') as bigint))
    when regexp_full_match(x, '\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d [+-]\d{4}')
    then utc(try_strptime(x, '%d/%b/%Y:%H:%M:%S %z'))
    else iso_instant(x)
end;

-- A key such as "Quantity", or one that is null, must not pass for a record without a quantity.
create or replace macro names_quantity(properties) as case
    when regexp_matches(properties, '(?i)quantity')
    then list_contains(list_transform(json_keys(properties), lambda key: lower(trim(key))), 'quantity')
    else false
end;

-- 1 where a date with slashes or hyphens must be day first, -1 where it must be month first.
create or replace macro day_first_evidence(x) as case
    when regexp_matches(x, '^(1[3-9]|[23]\d)[/-]\d\d?[/-]\d{4}') then 1
    when regexp_matches(x, '^\d\d?[/-](1[3-9]|[23]\d)[/-]\d{4}') then -1
end;

-- 1 where a number's decimal mark must be a comma, -1 where it must be a point.
create or replace macro comma_evidence(x) as case
    when regexp_full_match(x, '[1-9]\d{0,2}[.,]\d{3}') then null
    when regexp_full_match(x, '[\d\pZ''’]*,\d+([eE][+-]?\d+)?|\d{1,3}(\.\d{3})+(,\d+)?') then 1
    when regexp_full_match(x, '[\d\pZ''’]*\.\d+([eE][+-]?\d+)?|\d{1,3}(,\d{2,3})+(\.\d+)?') then -1
end;

create or replace macro grouped_quantity(x, is_comma) as case
    when is_comma and regexp_full_match(x, '(\d*|[1-9]\d{0,2}([.\pZ''’]\d{3})+)(,\d+)?([eE][+-]?\d+)?')
    then as_quantity(replace(regexp_replace(x, '[.\pZ''’]', '', 'g'), ',', '.'))
    when not is_comma and regexp_full_match(x, '(\d*|[1-9]\d{0,2}(,\d\d)*([,\pZ''’]\d{3})+)(\.\d+)?([eE][+-]?\d+)?')
    then as_quantity(regexp_replace(x, '[,\pZ''’]', '', 'g'))
end;
