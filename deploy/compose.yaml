# Needs WORKSPACE, the folder of your workspace, and POSTGRES_PASSWORD, of letters and digits, in deploy/.env.
# Put Stripe's key and your other secrets in that file too, and after `meterhouse roles` the pipeline's
# METERHOUSE_WAREHOUSE.
name: meterhouse

x-meterhouse: &meterhouse
  image: meterhouse
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  init: true
  env_file: .env
  environment:
    METERHOUSE_WAREHOUSE: ${METERHOUSE_WAREHOUSE:-postgresql://meterhouse:${POSTGRES_PASSWORD}@postgres/billing}
    DAGSTER_POSTGRES: postgresql+psycopg2://meterhouse:${POSTGRES_PASSWORD:?}@postgres/dagster
  volumes: ["${WORKSPACE:?}:/workspace"]
  depends_on:
    postgres: {condition: service_healthy}

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    shm_size: 1gb
    environment: {POSTGRES_USER: meterhouse, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?}", POSTGRES_DB: billing}
    volumes: ["postgres:/var/lib/postgresql/data", "./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro"]
    ports: ["127.0.0.1:5432:5432"]
    healthcheck: {test: [CMD, pg_isready, --host, 127.0.0.1], interval: 3s, retries: 20}

  webserver:
    <<: *meterhouse
    command: [dagster-webserver, --workspace, /dagster/workspace.yaml, --host, 0.0.0.0, --port, "3000"]
    # It has no login.
    ports: ["127.0.0.1:3000:3000"]

  daemon:
    <<: *meterhouse
    command: [dagster-daemon, run, --workspace, /dagster/workspace.yaml]

  api:
    <<: *meterhouse
    command: [meterhouse, -C, /workspace, serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]

volumes:
  postgres:
