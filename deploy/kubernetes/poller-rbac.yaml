# What `meterhouse poll` may read. The namespace must exist: kubectl create namespace meterhouse
apiVersion: v1
kind: ServiceAccount
metadata:
  name: meterhouse-poller
  namespace: meterhouse
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: meterhouse-poller
rules:
  - apiGroups: [""]
    resources: [namespaces, nodes, persistentvolumeclaims, pods, services]
    verbs: [list]
  - apiGroups: [metrics.k8s.io]
    resources: [pods]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: meterhouse-poller
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: meterhouse-poller
subjects:
  - kind: ServiceAccount
    name: meterhouse-poller
    namespace: meterhouse
---
# Optional, and bound to nobody by this file. The kubelets' summaries give cumulative CPU time, network bytes and volume
# usage. But RBAC cannot narrow nodes/proxy to one path: even `get` opens the kubelet's whole API, with every
# container's logs and, over a WebSocket, running commands in them. Without it, usage comes from metrics.k8s.io.
#
#   kubectl create clusterrolebinding meterhouse-poller-kubelet \
#     --clusterrole meterhouse-poller-kubelet --serviceaccount meterhouse:meterhouse-poller
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: meterhouse-poller-kubelet
rules:
  - apiGroups: [""]
    resources: [nodes/proxy]
    verbs: [get]
