"""A real Prometheus on loopback, loaded with the samples that a test gives it."""

import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest

Samples = Sequence[tuple[float, object]]


def scrapes(first: str, values: Sequence[object], every: int = 60) -> Samples:
    """Values at a steady pace from a UTC time. None is a scrape without the series."""
    start = datetime.fromisoformat(first).replace(tzinfo=UTC).timestamp()
    return [(start + every * index, value) for index, value in enumerate(values) if value is not None]


def unused_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _load(folder: Path, series: Mapping[str, Samples]) -> None:
    with (folder / "samples.txt").open("w") as exposition:
        for name, samples in sorted(series.items()):
            exposition.writelines(f"{name} {value} {at:.3f}\n" for at, value in samples)
        exposition.write("# EOF\n")
    command = "promtool tsdb create-blocks-from openmetrics --max-block-duration=2000h samples.txt tsdb"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def _await_ready(url: str, server: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        try:
            if httpx.get(f"{url}/-/ready", trust_env=False).is_success:
                return
        except httpx.TransportError:
            pass
        time.sleep(0.05)
    pytest.fail(f"Prometheus did not start:\n{log.read_text()}")


@pytest.fixture
def prometheus(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., str]]:
    """Call it with {series: [(unix time, value)]}, and any flags for the server; it returns the URL."""
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        pytest.skip("prometheus and promtool are not installed")
    servers: list[subprocess.Popen[bytes]] = []

    def serve(series: Mapping[str, Samples], *flags: str) -> str:
        folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{unused_port()}"
        _load(folder, series)
        (folder / "prometheus.yml").write_text("scrape_configs: []\n")
        storage = ["--storage.tsdb.path=tsdb", "--storage.tsdb.retention.time=100y"]
        command = ["prometheus", "--config.file=prometheus.yml", f"--web.listen-address={address}", *storage, *flags]
        with (folder / "log").open("wb") as log:
            servers.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        _await_ready(f"http://{address}", servers[-1], folder / "log")
        return f"http://{address}"

    yield serve
    for server in servers:
        server.kill()
        server.wait()
