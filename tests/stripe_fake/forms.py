"""Bracketed form fields as nested dicts and lists of strings."""

import re
from urllib.parse import parse_qsl

FREE_KEYS = {"metadata", "invoice_metadata", "payload"}


def decode(text):
    tree = {}
    for name, value in parse_qsl(text, keep_blank_values=True):
        head, bracket, rest = name.partition("[")
        *parents, leaf = [head, *re.findall(r"\[(.*?)\](?=\[|$)", bracket + rest)]
        node = tree
        for parent in parents:
            node = node.setdefault(parent, {})
        node[leaf or str(len(node))] = value
    return {name: _with_lists(name, node) for name, node in tree.items()}


def _with_lists(name, node):
    if isinstance(node, str):
        return node
    children = {key: _with_lists(key, child) for key, child in node.items()}
    if name not in FREE_KEYS and list(children) == [str(index) for index in range(len(children))]:
        return list(children.values())
    return children


def field(parent, key):
    return f"{parent}[{key}]" if parent else key
