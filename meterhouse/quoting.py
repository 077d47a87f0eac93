"""Text as a constant in DuckDB's SQL."""


def literal(value: object) -> str:
    """For the places that take no parameter: views, macros, comments, and the targets of COPY and ATTACH."""
    return "'" + str(value).replace("'", "''").replace("\0", "' || chr(0) || '") + "'"
