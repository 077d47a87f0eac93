"""Reads YAML so that every scalar stays text, and every value remembers its line.

Left to YAML, 0.1 would be a float, 007 the number seven and the country NO a boolean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from meterhouse.errors import InvalidWorkspace, Place, Problem
from meterhouse.spreadsheets import marked_encoding

Location = tuple[str | int, ...]

_MERGE, _NULL = "tag:yaml.org,2002:merge", "tag:yaml.org,2002:null"
_MAX_VALUES, _MAX_DEPTH = 5_000_000, 40


@dataclass(frozen=True)
class YamlFile:
    name: str
    data: Any
    lines: dict[Location, int]
    problems: list[Problem]

    def place(self, location: Sequence[str | int]) -> Place:
        """The nearest line that exists. Steps that are not in the file, such as a union's tag, are passed over."""
        found: Location = ()
        for step in location:
            if (*found, step) in self.lines:
                found = (*found, step)
        last = location[-1] if location else None
        absent = isinstance(last, str) and last != "[key]" and found[-1:] != (last,)
        steps = (*found, last) if absent else found
        field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
        return Place(self.name, self.lines.get(found, 1), field.lstrip(".") or None)

    def keys(self, section: str) -> list[str]:
        """The names under a top-level key, whether or not what they hold is valid."""
        found = self.data.get(section) if isinstance(self.data, dict) else None
        return list(found) if isinstance(found, dict) else []


def read_yaml(path: Path, name: str) -> YamlFile:
    root = _compose(path, name)
    lines: dict[Location, int] = {}
    problems: list[Problem] = []

    def convert(node: yaml.Node, at: Location) -> Any:
        if len(at) > _MAX_DEPTH or len(lines) > _MAX_VALUES:
            raise _invalid(name, node.start_mark.line + 1, "this nests or repeats without end; check its aliases")
        if isinstance(node, yaml.ScalarNode):
            # Only a spelled-out null is none. `fee:` with nothing after it is more likely a slip.
            return None if node.tag == _NULL and node.value else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            lines.update({(*at, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
            return [convert(item, (*at, i)) for i, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in sorted(node.value, key=lambda pair: pair[0].tag != _MERGE):
            line = key.start_mark.line + 1
            if key.tag == _MERGE:
                for base in reversed(value.value) if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode) or base.start_mark.index <= node.start_mark.index < (
                        base.end_mark.index
                    ):
                        raise _invalid(name, line, "<< must name another mapping")
                    merged |= convert(base, at)
            elif not isinstance(key, yaml.ScalarNode):
                raise _invalid(name, line, "a key must be plain text")
            elif key.value in own:
                first = lines[(*at, key.value)]
                problems.append(Problem(Place(name, line, key.value), f"is already set on line {first}"))
            else:
                lines[(*at, key.value)] = line
                own[key.value] = convert(value, (*at, key.value))
        return merged | own

    data = (convert(root, ()) if root else None) or {}
    if isinstance(data, dict):
        data = {section: value for section, value in data.items() if value != ""}
    return YamlFile(name, data, lines, problems)


def _compose(path: Path, name: str) -> yaml.Node | None:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise _invalid(name, None, f"cannot be read: {error.strerror}") from None
    try:
        text = raw.decode(marked_encoding(raw) or "utf-8")
        node: yaml.Node | None = yaml.compose(text, Loader=yaml.SafeLoader)
    except UnicodeDecodeError as error:
        raise _invalid(name, raw.count(b"\n", 0, error.start) + 1, "is not UTF-8; save the file as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cause = "found a tab; indent with spaces" if "'\\t'" in str(error.problem) else error.problem
        if error.context_mark and error.context_mark.line + 1 != line:
            cause = f"{cause} ({error.context} on line {error.context_mark.line + 1})"
        raise _invalid(name, line, f"is not valid YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        raise _invalid(name, text.count("\n", 0, error.position) + 1, "holds a control character") from None
    except RecursionError:
        raise _invalid(name, None, "nests too deeply") from None
    return node


def _invalid(name: str, line: int | None, message: str) -> InvalidWorkspace:
    return InvalidWorkspace([Problem(Place(name, line), message)])
