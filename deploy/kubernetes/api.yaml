# The API, beside Dagster's chart, with the same image, claim and secret. To run commands such as `close` in it, give
# the secret DAGSTER_POSTGRES too: the postgresql+psycopg2:// URL of the chart's database.
apiVersion: apps/v1
kind: Deployment
metadata: {name: meterhouse-api}
spec:
  selector:
    matchLabels: {app: meterhouse-api}
  template:
    metadata:
      labels: {app: meterhouse-api}
    spec:
      securityContext: {runAsNonRoot: true, fsGroup: 1000}
      volumes: [{name: workspace, persistentVolumeClaim: {claimName: meterhouse-workspace}}]
      containers:
        - name: api
          image: your-registry.example/meterhouse:0.1.0
          command: [meterhouse, -C, /workspace, serve, --host, 0.0.0.0, --port, "8000"]
          envFrom: [{secretRef: {name: meterhouse}}]
          volumeMounts: [{name: workspace, mountPath: /workspace}]
          readinessProbe:
            httpGet: {path: /healthz, port: 8000}
---
apiVersion: v1
kind: Service
metadata: {name: meterhouse-api}
spec:
  selector: {app: meterhouse-api}
  ports: [{port: 8000}]
