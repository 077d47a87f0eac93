"""Files on S3, or on a store that speaks its protocol."""

import io
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from tempfile import TemporaryFile
from typing import BinaryIO

import pyarrow as pa
from pyarrow import fs

from ingestion.sources.files.stored import WILDCARD, StoredFile, is_litter
from ingestion.sources.pull import Pull

_BLOCK_BYTES = 8 << 20
ATTEMPTS = 3
SETTLING_SECONDS = 60


@dataclass(frozen=True)
class _Object:
    store: fs.S3FileSystem
    key: str
    version: str
    size: int
    is_sampled: bool

    def sampled(self) -> StoredFile:
        return replace(self, is_sampled=True)

    def signature(self) -> str:
        return self.version

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """A file is passed over several times, so it is fetched once, unless only its start is wanted."""
        with self.store.open_input_file(self.key) as remote:
            if self.is_sampled:
                yield io.BufferedReader(remote, 1 << 18)
                return
            with TemporaryFile() as copy:
                shutil.copyfileobj(remote, copy, _BLOCK_BYTES)
                copy.seek(0)
                yield copy


def list_objects(pull: Pull, url: str) -> dict[str, StoredFile]:
    parts = url.removeprefix("s3://").rstrip("/").split("/")
    fixed = next((index for index, part in enumerate(parts) if WILDCARD.search(part)), len(parts))
    base = "/".join(parts[:fixed])
    try:
        store = _connect()
        found = [store.get_file_info(base)] if 1 < fixed == len(parts) else []
        if not (found and found[0].is_file):
            found = store.get_file_info(fs.FileSelector(base, recursive=True))
    except FileNotFoundError:
        pull.gaps.append(f"s3://{base} does not exist; create it or correct `path`")
        return {}
    except (OSError, pa.ArrowException) as error:
        pull.gaps.append(f"s3://{base} cannot be listed ({error}); check `path` and the AWS_ environment variables")
        return {}
    return {
        f"s3://{entry.path}": _Object(store, entry.path, _version(entry), entry.size, pull.is_preview)
        for entry in found
        if entry.is_file and _matches(entry.path.split("/")[fixed:], parts[fixed:])
    }


def _connect() -> fs.S3FileSystem:
    """The AWS library finds the credentials by itself."""
    return fs.S3FileSystem(
        endpoint_override=os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"),
        region=os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"),
        connect_timeout=10,
        request_timeout=60,
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=ATTEMPTS),
    )


def _version(entry: fs.FileInfo) -> str:
    """S3 counts whole seconds, so an object that was just written could change unnoticed, and gets a second look."""
    now = time.time_ns()
    is_settled = now - entry.mtime_ns > SETTLING_SECONDS * 10**9
    return f"{entry.size}:{entry.mtime_ns}" + ("" if is_settled else f":{now}")


def _matches(names: Sequence[str], globs: Sequence[str]) -> bool:
    """As on a disk, a folder that matches stands for everything below it."""
    if not names:
        return list(globs) in ([], ["**"])
    glob, rest = (globs[0], globs[1:]) if globs else ("**", globs)
    if glob == "**" and rest and _matches(names, rest):
        return True
    if is_litter(names[0], glob):
        return False
    return _matches(names[1:], globs) if glob == "**" else fnmatchcase(names[0], glob) and _matches(names[1:], rest)
