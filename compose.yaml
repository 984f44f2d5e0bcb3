# Redis, a server and workers. Set OPTIDE_TOKEN and REDIS_PASSWORD first; see docs/how-to/docker.md.
name: optide

x-redis-url: &redis-url redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379

x-optide: &optide
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4-alpine
    # An answer is on disk before it is acknowledged, and a full Redis refuses new work
    # instead of dropping what it has.
    command: >-
      redis-server
      --requirepass ${REDIS_PASSWORD:?set it to letters and digits}
      --appendonly yes
      --appendfsync always
      --maxmemory ${REDIS_MAXMEMORY:-2gb}
      --maxmemory-policy noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to letters and digits}
    volumes: ["redis:/data"]
    restart: unless-stopped
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s

  server:
    <<: *optide
    command: [serve, --workers, "0"]
    environment:
      OPTIDE_REDIS_URL: *redis-url
      OPTIDE_TOKENS: admin ${OPTIDE_TOKEN:?set it to a long random word} admin
    # Without TLS a token can be overheard, so these are for this machine only.
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]

  worker:
    <<: *optide
    command: [worker, --workers, "1"]
    environment:
      OPTIDE_REDIS_URL: *redis-url
    deploy:
      replicas: 2
    healthcheck:
      disable: true # A worker has no port; `optide status` counts the live ones.

volumes:
  redis:
