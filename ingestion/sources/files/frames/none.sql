select *, raw as whole, null::varchar as stream, null::varchar as framed_at from written_lines
