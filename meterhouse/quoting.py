"""Text as a constant or a name in DuckDB's SQL."""


def literal(value: object) -> str:
    """For the places that take no parameter: views, macros, comments, and the targets of COPY and ATTACH."""
    return "'" + str(value).replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
