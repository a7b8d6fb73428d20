# Secrets come from docker/.env. Put a proxy that ends TLS in front of port 8000. See docs/deployment.md.
name: firmwatt

x-image: &image
  image: firmwatt:local
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    FIRMWATT_ENV: production
    SECRET_KEY: ${SECRET_KEY:?set it in docker/.env}
    ALLOWED_HOSTS: ${ALLOWED_HOSTS:?set it in docker/.env}
    DATABASE_URL: postgres://firmwatt:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres:5432/firmwatt
    REDIS_URL: redis://redis:6379/0
    EMAIL_URL: ${EMAIL_URL:-}
    FIRMWATT_MAIL_FROM: ${FIRMWATT_MAIL_FROM:-firmwatt@localhost}
    FIRMWATT_METRICS_TOKEN: ${FIRMWATT_METRICS_TOKEN:-}

x-process: &process
  <<: *image
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-check: &check
  interval: 30s
  timeout: 20s
  start_period: 60s

services:
  migrate:
    <<: *image
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [firmwatt, manage, migrate, --no-input]
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *process
    command: [firmwatt, service, web]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck: {<<: *check, test: [CMD, firmwatt, service, web, --check]}

  calendar:
    <<: *process
    command: [firmwatt, service, calendar]
    healthcheck: {<<: *check, test: [CMD, firmwatt, service, calendar, --check]}

  clearing:
    <<: *process
    command: [firmwatt, service, clearing]
    healthcheck: {<<: *check, test: [CMD, firmwatt, service, clearing, --check]}

  settlement:
    <<: *process
    command: [firmwatt, service, settlement]
    healthcheck: {<<: *check, test: [CMD, firmwatt, service, settlement, --check]}

  beat:
    <<: *process
    command: [firmwatt, service, beat]
    healthcheck: {<<: *check, test: [CMD, firmwatt, service, beat, --check]}

  postgres:
    image: postgres:15
    restart: unless-stopped
    # A failed statement, or its details, could put a sealed price in the server's log.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_USER: firmwatt
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {interval: 5s, retries: 20, test: [CMD, pg_isready, --host, 127.0.0.1, --username, firmwatt]}

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    healthcheck: {interval: 5s, retries: 20, test: [CMD, redis-cli, ping]}

volumes:
  postgres:
  redis:
