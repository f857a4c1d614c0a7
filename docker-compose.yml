# Put POSTGRES_PASSWORD and REDIS_PASSWORD, in letters and digits, into a file named .env.
# Further TRENDSMITH_ settings go there too. See docs/operations.md.

x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-trendsmith: &trendsmith
  build: .
  logging: *logging
  env_file:
    - path: .env
      required: false
  environment:
    TRENDSMITH_DATABASE_URL: postgresql://trendsmith:${POSTGRES_PASSWORD:?choose one in .env}@postgres:5432/trendsmith
    TRENDSMITH_BROKER_URL: redis://:${REDIS_PASSWORD:?choose one in .env}@redis:6379/0
  init: true
  restart: unless-stopped
  stop_grace_period: 45s # longer than TRENDSMITH_DRAIN_SECONDS
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:15
    logging: *logging
    mem_limit: 4g
    shm_size: 512m # Docker's 64 MB are too few for parallel queries and vacuums
    environment:
      POSTGRES_USER: trendsmith
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose one in .env}
    command: [postgres, -c, max_connections=300]
    volumes:
      - postgres:/var/lib/postgresql/data
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=trendsmith]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    logging: *logging
    mem_limit: 256m
    # It holds nothing of value, so it saves nothing.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?choose one in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?choose one in .env}
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  migrate:
    <<: *trendsmith
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *trendsmith
    command: [api, --host, 0.0.0.0, --port, "8000"]
    mem_limit: 5g # TRENDSMITH_MAX_HELPER_MEMORY_BYTES, and the API's own process
    ports:
      - 127.0.0.1:8000:8000 # put a TLS proxy in front before you widen this
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *trendsmith
    command: [worker, --processes, "2"]
    mem_limit: 18g # TRENDSMITH_MAX_JOB_MEMORY_BYTES for each process, and their code
    healthcheck:
      test: [CMD, python, -m, workers.health]
      interval: 30s
      start_period: 60s

volumes:
  postgres:
