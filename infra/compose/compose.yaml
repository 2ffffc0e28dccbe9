# Servers' secrets come from .env in this folder. Barkeep's own settings come from .env in the repository's root.
name: barkeep

x-barkeep: &barkeep
  build: { context: ../.., dockerfile: infra/Dockerfile }
  env_file: ../../.env
  environment:
    DATABASE_URL: postgres://barkeep:${BARKEEP_DB_PASSWORD:?see .env.example}@postgres:5432/barkeep
    REDIS_URL: redis://:${REDIS_PASSWORD:?see .env.example}@redis:6379
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: barkeep
    TEMPORAL_UI_URL: http://127.0.0.1:8233
    BARKEEP_API_TOKEN: ${BARKEEP_API_TOKEN:?see .env.example}
    # Again, in case the root's .env sets them for use outside a container.
    BARKEEP_HOME: /tmp/barkeep
    BARKEEP_HOST: 0.0.0.0
    BARKEEP_PORT: "8420"
    BARKEEP_METRICS_PORT: "8421"
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }
    temporal-namespace: { condition: service_completed_successfully }
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 60s

x-ready: &ready
  test:
    - CMD
    - node
    - --eval
    - fetch('http://127.0.0.1:8421/health/ready').then(({ ok }) => process.exit(Number(!ok)))
  interval: 15s
  timeout: 10s
  start_period: 60s

x-temporal-tools: &temporal-tools
  image: temporalio/admin-tools:1.31.0
  entrypoint: [/bin/sh]
  volumes: ["./temporal:/scripts:ro"]
  restart: on-failure:10

services:
  api:
    <<: *barkeep
    command: [serve]
    ports: ["127.0.0.1:8420:8420"]
    healthcheck:
      <<: *ready
      test:
        - CMD
        - node
        - --eval
        - fetch('http://127.0.0.1:8420/health/ready').then(({ ok }) => process.exit(Number(!ok)))

  worker:
    <<: *barkeep
    command: [worker]
    deploy: { replicas: 2 }
    healthcheck: *ready

  stream:
    <<: *barkeep
    command: [stream]
    profiles: [live]
    healthcheck: *ready

  postgres:
    image: postgres:18.1
    command: [postgres, -c, max_connections=200, -c, shared_buffers=256MB, -c, max_wal_size=4GB]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see .env.example}
      BARKEEP_DB_PASSWORD: ${BARKEEP_DB_PASSWORD:?see .env.example}
      TEMPORAL_DB_PASSWORD: ${TEMPORAL_DB_PASSWORD:?see .env.example}
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - postgres:/var/lib/postgresql
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    shm_size: 256m
    healthcheck:
      # Over TCP, because the server that runs the first-start script listens on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?see .env.example}
      - --maxmemory
      - 256mb
      - --maxmemory-policy
      - volatile-lru
    restart: unless-stopped

  temporal-schema:
    <<: *temporal-tools
    command: [/scripts/schema.sh]
    environment:
      SQL_PASSWORD: ${TEMPORAL_DB_PASSWORD:?see .env.example}
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:1.31.0
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_DB_PASSWORD:?see .env.example}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: config/dynamicconfig/barkeep.yaml
    volumes: ["./temporal/dynamic-config.yaml:/etc/temporal/config/dynamicconfig/barkeep.yaml:ro"]
    healthcheck:
      test: [CMD, nc, -z, localhost, "7233"]
      interval: 5s
      start_period: 60s
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    restart: unless-stopped

  temporal-namespace:
    <<: *temporal-tools
    command: [/scripts/namespace.sh]
    environment: { TEMPORAL_ADDRESS: "temporal:7233" }
    depends_on:
      temporal: { condition: service_healthy }

  temporal-ui:
    image: temporalio/ui:2.49.1
    environment: { TEMPORAL_ADDRESS: "temporal:7233", TEMPORAL_DEFAULT_NAMESPACE: barkeep }
    ports: ["127.0.0.1:8233:8080"]
    depends_on:
      temporal: { condition: service_healthy }
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["../prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [barkeep_api_token]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?see .env.example}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

secrets:
  barkeep_api_token: { environment: BARKEEP_API_TOKEN }

volumes:
  postgres:
  prometheus:
  grafana:
