"""The poller's snapshots: Parquet files of samples that wait for their hour to end.

They are written without the workspace's lock, so that a long build costs no poll.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from meterhouse.atomic import replacing
from meterhouse.paths import Paths
from meterhouse.settings.kubernetes import KubernetesSource

SAMPLES = pa.schema(
    [
        ("metric", pa.string()),
        ("labels", pa.string()),  # a JSON object of strings, with sorted keys
        ("at_ms", pa.int64()),
        ("value", pa.string()),  # a decimal number
    ]
)


def snapshot_folder(paths: Paths, name: str, source: KubernetesSource) -> Path:
    return paths.root / source.snapshots if source.snapshots else paths.lake / "snapshots" / name


def write_snapshot(folder: Path, at_ms: int, samples: pa.Table) -> None:
    """A file is named for its first poll, and holds every poll before the next file's."""
    with replacing(folder / f"{at_ms}.parquet") as draft:
        pq.write_table(samples.cast(SAMPLES), draft, compression="zstd")


def snapshot_files(folder: Path) -> dict[int, Path]:
    """By their first poll, in order."""
    return dict(sorted((int(file.stem), file) for file in folder.glob("*.parquet") if file.stem.isdecimal()))
