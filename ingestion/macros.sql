-- Trimmed text, or null if nothing is left. Most values need no trimming, and comparing is cheaper than searching.
create macro cleaned(x) as case
    when x >= '!' and x < '~' and right(x, 1) between '!' and '~' then x
    else nullif(regexp_replace(x, '^[\s\pZ\x{FEFF}\x{200B}]+|[\s\pZ\x{FEFF}\x{200B}]+$', '', 'g'), '')
end;

-- A plain, non-negative number below 1e20, rounded to six decimals; else null. The cast alone also takes 1_000.
create macro as_quantity(x) as case
    when regexp_full_match(x, '\d{1,12}(\.\d{1,6})?') then cast(cast(x as decimal(18, 6)) as decimal(38, 6))
    when regexp_full_match(x, '\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?|-0+(\.0*)?')
    then cast(try_cast(x as decimal(26, 6)) as decimal(38, 6))
end;

create macro batch_of(record_id) as record_id >> 40;

create macro is_blank(line) as regexp_full_match(line, '[\s,;|"\x1a]*');

-- DuckDB reads a bare JSON fraction as a double, which holds 15 digits. Longer numbers are put in quotes first.
-- Strings are matched too, so that digits inside them stay; their two empty markers are then removed.
create macro with_exact_numbers(document) as case
    when regexp_matches(document, '[:,\[]\s*-?[0-9.]{16}') and not contains(document, chr(1))
    then replace(
        replace(
            regexp_replace(
                document,
                '("(?:[^"\\]|\\.)*")|(-?\d[\d.]{15,}(?:[eE][+-]?\d+)?)',
                '\1' || chr(1) || '\2' || chr(1),
                'g'
            ),
            chr(1) || chr(1),
            ''
        ),
        chr(1),
        '"'
    )
    else document
end;

-- How long a replica counts as live after a sample: one and a half of its last step in microseconds, at most an
-- hour; five minutes after its first.
create macro liveness(step) as to_microseconds(
    cast(if(step is null, 300000000, least(step * 1.5, 3600000000)) as bigint)
);
