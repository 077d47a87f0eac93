# helm install meterhouse dagster/dagster --version 1.13.27 --values dagster-values.yaml
# It needs a ReadWriteMany claim `meterhouse-workspace` with your workspace, and a secret `meterhouse` with
# METERHOUSE_WAREHOUSE and your other variables. Runs get the same volume and secret.
telemetry:
  enabled: false

dagster-user-deployments:
  enabled: true
  deployments:
    - name: meterhouse
      image: {repository: your-registry.example/meterhouse, tag: "0.1.0", pullPolicy: IfNotPresent}
      dagsterApiGrpcArgs: [--module-name, dagster_project.definitions]
      port: 3030
      includeConfigInLaunchedRuns: {enabled: true}
      envSecrets: [{name: meterhouse}]
      volumes: [{name: workspace, persistentVolumeClaim: {claimName: meterhouse-workspace}}]
      volumeMounts: [{name: workspace, mountPath: /workspace}]
      podSecurityContext: {runAsNonRoot: true, fsGroup: 1000}
      resources:
        requests: {cpu: "1", memory: 2Gi}
        limits: {memory: 4Gi}

# Left to itself, SQLAlchemy would look for psycopg 3, which the image does not have.
postgresql:
  postgresqlScheme: postgresql+psycopg2

# The UI has no login.
dagsterWebserver:
  service: {type: ClusterIP, port: 80}

ingress:
  enabled: false
