"""Where the API server is and who asks it: from a kubeconfig, or from the pod's service account."""

from pathlib import Path
from typing import Any

import yaml

from ingestion.sources.pull import Gap
from meterhouse.errors import suggestion
from meterhouse.settings.kubernetes import KubernetesSource

# These complaints of the client name only keys and files. Others may quote a value, or a credential command's output.
_QUOTABLE = ("Invalid kube-config", "File does not exist")


def load_configuration(workspace: Path, source: KubernetesSource) -> Any:
    """A Configuration of its own for each poll: clusters share nothing, and a rotated token is picked up."""
    from kubernetes.client import Configuration

    # The default is http://localhost, which would get the token of a kubeconfig that names no server.
    configuration: Any = Configuration()
    configuration.host = ""
    if source.kubeconfig:
        _load_kubeconfig(configuration, workspace / Path(source.kubeconfig).expanduser(), source.context)
    elif source.in_cluster:
        _load_service_account(configuration)
    else:
        raise Gap("it has neither `kubeconfig` nor `in_cluster: true`, so it is not polled from here")
    return configuration


def _load_service_account(configuration: Any) -> None:
    from kubernetes.config import ConfigException, load_incluster_config

    try:
        load_incluster_config(configuration)
    except (ConfigException, OSError) as error:
        fix = "run the poller in a pod that mounts its service account's token, or give `kubeconfig`"
        raise Gap(f"`in_cluster` found no service account ({str(error).rstrip('.')}); {fix}") from None


def _load_kubeconfig(configuration: Any, file: Path, context: str | None) -> None:
    from kubernetes.config.kube_config import KubeConfigLoader

    content = _read(file)
    try:
        known = [str(entry["name"]) for entry in content.get("contexts") or []]
        context = context or content.get("current-context")
        if not context:
            raise Gap(f"{file} has no current context; set `context`")
        if context not in known:
            raise Gap(f"{file} has no context '{context}'{suggestion(context, known)}")
        # load_kube_config would split the path at colons, and its errors quote whole entries with their tokens.
        KubeConfigLoader(content, context, config_base_path=str(file.parent)).load_and_set(configuration)
    except Gap:
        raise
    except OSError as error:
        raise Gap(f"{file}: {error.filename or 'its credentials'}: {error.strerror or type(error).__name__}") from None
    except Exception as error:
        cause = error if str(error).startswith(_QUOTABLE) else f"it cannot be used ({type(error).__name__})"
        raise Gap(f"{file}: {cause}; check it with kubectl") from None
    if not configuration.host.startswith(("https://", "http://")):
        raise Gap(f"{file}: the cluster of the context '{context}' needs a `server` that starts with https://")


def _read(file: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(file.read_bytes())
    except OSError as error:
        raise Gap(f"{file}: {error.strerror}; `kubeconfig` is relative to the workspace") from None
    except yaml.YAMLError as error:
        # The parser's own message shows the line, which may be the token's.
        mark = getattr(error, "problem_mark", None)
        raise Gap(f"{file}{f':{mark.line + 1}' if mark else ''}: it is not valid YAML") from None
    if not isinstance(content, dict):
        raise Gap(f"{file} is not a kubeconfig")
    return content
