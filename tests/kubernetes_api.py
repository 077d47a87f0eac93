"""A stand-in for a Kubernetes API server on loopback, and the objects that it serves.

    with KubernetesApi() as api:
        api.add_node("n1", cpu="4", memory="16Gi")
        web = api.add_pod("team-a", "web", "n1", cpu="500m")
        api.use(web, cpu_seconds=12, memory=2**20)
        api.write_kubeconfig(workspace / "kubeconfig")

Every `add_` returns the object, which a test may change between polls.
"""

import json
import re
import ssl
import threading
from collections import defaultdict
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import yaml

STARTED = "2025-04-01T00:00:00Z"
POD_METRICS = "/apis/metrics.k8s.io/v1beta1/pods"
_LISTED = ("nodes", "namespaces", "pods", "persistentvolumeclaims", "services")
_SUMMARY = re.compile(r"/api/v1/nodes/([^/]+)/proxy/stats/summary")


def summary_path(node):
    return f"/api/v1/nodes/{node}/proxy/stats/summary"


def permission(path):
    """The API group, resource and verb that a GET of this path needs."""
    if _SUMMARY.fullmatch(path):
        return "", "nodes/proxy", "get"
    group, resource = re.fullmatch(r"/(?:api|apis/([^/]+))/v\w+/(\w+)", path).groups("")
    return group, resource, "list"


class KubernetesApi:
    def __init__(self, token="dummy-token", authority=None):
        """With a trustme authority it speaks TLS."""
        self.token = token
        self.objects = {resource: [] for resource in _LISTED}
        self.summaries = {}
        self.pod_metrics = None
        """A list once metrics-server is there."""
        self.page_size = 500
        self.has_empty_pages = False
        self.forbidden = set()
        """Resources that get a 403, such as nodes/proxy."""
        self.script = defaultdict(list)
        """By path, what the next requests get: a status, a body, "drop", "hang", or None for the usual answer."""
        self.requests = []
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.api, self._server.handle_error = self, lambda *_: None
        if authority:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            authority.issue_cert("127.0.0.1").configure_cert(context)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if authority else 'http'}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.005], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def write_kubeconfig(self, file, user=None, **cluster):
        content = {
            "current-context": "test",
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "clusters": [{"name": "test", "cluster": {"server": self.url} | cluster}],
            "users": [{"name": "test", "user": {"token": self.token} if user is None else user}],
        }
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(yaml.safe_dump(content))
        return content

    def _add(self, resource, metadata, **parts):
        self.objects[resource].append({"metadata": {key: value for key, value in metadata.items() if value}, **parts})
        return self.objects[resource][-1]

    def add_node(self, name, labels=None, **capacity):
        self.summaries[name] = {"node": {"nodeName": name}, "pods": []}
        return self._add("nodes", {"name": name, "labels": labels}, status={"capacity": capacity})

    def add_namespace(self, name, labels=None):
        return self._add("namespaces", {"name": name, "labels": labels})

    def add_pod(self, namespace, name, node, phase="Running", labels=None, claims=(), started=STARTED, **requests):
        """With one container, `app`."""
        metadata = {"namespace": namespace, "name": name, "uid": f"uid-{namespace}-{name}", "labels": labels}
        spec = {
            "containers": [{"name": "app", "resources": {"requests": requests} if requests else {}}],
            "volumes": [{"name": claim, "persistentVolumeClaim": {"claimName": claim}} for claim in claims],
        }
        spec, status = spec | ({"nodeName": node} if node else {}), {"startTime": started} if node else {}
        return self._add("pods", metadata, spec=spec, status=status | {"phase": phase})

    def add_claim(self, namespace, name, size, phase="Bound", storage_class="standard"):
        spec = {"resources": {"requests": {"storage": size}}, "storageClassName": storage_class}
        metadata = {"namespace": namespace, "name": name}
        return self._add("persistentvolumeclaims", metadata, spec=spec, status={"phase": phase})

    def add_service(self, namespace, name, kind="LoadBalancer"):
        return self._add("services", {"namespace": namespace, "name": name}, spec={"type": kind})

    def use(self, pod, cpu_seconds=0, memory=0, received=0, transmitted=0, claims=None, started=STARTED):
        """Sets what the pod's kubelet reports of it. `claims` has the bytes used of each."""
        reference = {key: pod["metadata"][key] for key in ("namespace", "name", "uid")}
        interface = {"name": "eth0", "rxBytes": received, "txBytes": transmitted}
        cpu = {"usageCoreNanoSeconds": int(Decimal(cpu_seconds) * 10**9)}
        stats = {
            "podRef": reference,
            "containers": [{"name": "app", "startTime": started, "cpu": cpu, "memory": {"workingSetBytes": memory}}],
            "network": interface | {"interfaces": [interface]},
            "volume": [
                {"name": name, "usedBytes": used, "pvcRef": {"namespace": reference["namespace"], "name": name}}
                for name, used in (claims or {}).items()
            ],
        }
        summary = self.summaries[pod["spec"]["nodeName"]]
        summary["pods"] = [*(other for other in summary["pods"] if other["podRef"] != reference), stats]
        return stats

    def measure(self, pod, **usage):
        """Sets what metrics.k8s.io reports of the pod."""
        metadata = {key: pod["metadata"][key] for key in ("namespace", "name")}
        others = [other for other in self.pod_metrics or [] if other["metadata"] != metadata]
        self.pod_metrics = [*others, {"metadata": metadata, "containers": [{"name": "app", "usage": usage}]}]

    def answer(self, path, query, authorization):
        self.requests.append((path, query))
        scheme, _, token = authorization.partition(" ")
        if (scheme.lower(), token) != ("bearer", self.token):
            return _status(401, f"Unauthorized: {authorization}")
        _, resource, verb = permission(path)
        if resource in self.forbidden:
            return _status(403, f"{resource} is forbidden: the user cannot {verb} it")
        if (scripted := self.script[path].pop(0) if self.script[path] else None) is not None:
            if scripted == "hang":
                self._closing.wait()
            if isinstance(scripted, int):
                return _status(scripted, "as scripted")
            return None if scripted in ("drop", "hang") else (200, scripted)
        if node := _SUMMARY.fullmatch(path):
            return (200, self.summaries[node[1]]) if node[1] in self.summaries else _status(404, "no such node")
        if path == POD_METRICS:
            # metrics-server ignores `limit`.
            found = {"kind": "PodMetricsList", "metadata": {}, "items": self.pod_metrics}
            return _status(404, "no such resource") if self.pod_metrics is None else (200, found)
        return 200, self._page(self.objects[resource], query)

    def _page(self, items, query):
        # The token has characters that a query string must escape.
        start, _, turn = query.get("continue", "0+/=items").partition("+/=")
        if turn == "empty":
            return {"kind": "List", "metadata": {"continue": f"{start}+/=items"}, "items": []}
        end = int(start) + min(self.page_size, int(query["limit"]))
        more = {"continue": f"{end}+/={'empty' if self.has_empty_pages else 'items'}"} if end < len(items) else {}
        return {"kind": "List", "metadata": more, "items": items[int(start) : end]}


def _status(code, message):
    return code, {"kind": "Status", "status": "Failure", "code": code, "message": message}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        url = urlsplit(self.path)
        answer = self.server.api.answer(url.path, dict(parse_qsl(url.query)), self.headers.get("Authorization", ""))
        if answer is None:
            self.close_connection = True
            return
        status, content = answer
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        if status == 429:
            self.send_header("Retry-After", "3")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
