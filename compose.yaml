# One machine:  docker compose up
# A cluster:    docker compose --profile cluster up cluster-api
x-irslink: &irslink
  image: irslink
  build:
    context: .
    args:
      BASE_IMAGE: ${BASE_IMAGE:-python:3.12-slim}
  init: true
  restart: unless-stopped
  # Longer than a request's time limit, so that a stop can drain.
  stop_grace_period: 130s

services:
  irslink:
    <<: *irslink
    ports:
      - "${PUBLISH:-127.0.0.1:8000}:8000"
    environment:
      IRSLINK_API_KEYS: ${IRSLINK_API_KEYS:-}
    volumes:
      - data:/data

  cluster-api:
    <<: *irslink
    profiles: [cluster]
    ports:
      - "${CLUSTER_PUBLISH:-127.0.0.1:8001}:8000"
    environment:
      IRSLINK_API_KEYS: ${IRSLINK_API_KEYS:-}
      IRSLINK_DASK_ADDRESS: tcp://scheduler:8786
      IRSLINK_REDIS_URL: redis://redis:6379/0
    networks: [default, backend]
    depends_on: [redis, scheduler, worker]

  scheduler:
    <<: *irslink
    profiles: [cluster]
    command: dask scheduler --port 8786 --no-dashboard
    networks: [backend]
    healthcheck:
      disable: true

  worker:
    <<: *irslink
    profiles: [cluster]
    # Without a limit, Dask allows a worker one core's share of the machine's memory.
    command: >-
      dask worker tcp://scheduler:8786 --nthreads 1 --memory-limit ${WORKER_MEMORY:-4GB} --no-dashboard
      --preload irslink.runtime.dask_preload
    environment:
      # A paused worker has nothing to spill, and might never go on. One that nears its limit is restarted.
      DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE: "False"
    networks: [backend]
    depends_on: [scheduler]
    deploy:
      replicas: ${WORKERS:-2}
    healthcheck:
      disable: true

  redis:
    image: redis:7-alpine
    profiles: [cluster]
    # A job is on disk before it is answered with 202, and is never evicted.
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    restart: unless-stopped
    networks: [backend]
    volumes:
      - redis:/data

networks:
  # A Dask port runs any code sent to it, so only the API joins this network to the outside.
  backend:
    internal: true

volumes:
  data:
  redis:
