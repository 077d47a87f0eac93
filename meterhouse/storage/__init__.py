"""Where the lake and the readings are kept: a folder, or a bucket on S3."""

from dataclasses import dataclass
from pathlib import Path

from meterhouse.errors import MeterhouseError
from meterhouse.storage.folder import Folder
from meterhouse.storage.store import Store


def open_store(location: Path | str) -> Store:
    if isinstance(location, Path):
        return Folder(location)
    try:
        from meterhouse.storage.bucket import Bucket
    except ImportError:
        raise MeterhouseError("a lake on S3 needs boto3; install Meterhouse with the extra [s3]") from None
    return Bucket(location)


@dataclass(frozen=True)
class Stored:
    """A file that is fetched only where it is read."""

    store: Store
    key: str

    @property
    def path(self) -> Path:
        return self.store.fetch(self.key)
