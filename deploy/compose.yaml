# Two replicas on three NATS servers, published on loopback. From the checkout:
#
#   make build
#   export KOOPSTREAM_TOKEN=$(openssl rand -hex 24) NATS_PASSWORD=$(openssl rand -hex 24)
#   docker compose -f deploy/compose.yaml up --build --detach
#   bin/koopstream list --server localhost:7420,localhost:7430

name: koopstream

x-nats: &nats
  image: nats:2.15
  command: [--config, /etc/nats.conf]
  configs: [{ source: nats, target: /etc/nats.conf }]
  networks: [store]
  restart: unless-stopped

x-password: &password '"${NATS_PASSWORD:?give NATS a password}"'

x-replica: &replica
  build: ..
  environment:
    KOOPSTREAM_NATS: nats://koopstream:${NATS_PASSWORD}@n1,nats://koopstream:${NATS_PASSWORD}@n2,nats://koopstream:${NATS_PASSWORD}@n3
    KOOPSTREAM_TOKENS: ${KOOPSTREAM_TOKEN:?give a token of 16 or more characters} read-write
  networks: [default, store]
  read_only: true
  cap_drop: [ALL]
  mem_limit: 2g
  stop_grace_period: 30s
  restart: unless-stopped
  depends_on: [n1, n2, n3]

services:
  n1:
    <<: *nats
    environment: { NATS_NAME: n1, NATS_PASSWORD: *password }
    volumes: [n1:/var/lib/nats]
  n2:
    <<: *nats
    environment: { NATS_NAME: n2, NATS_PASSWORD: *password }
    volumes: [n2:/var/lib/nats]
  n3:
    <<: *nats
    environment: { NATS_NAME: n3, NATS_PASSWORD: *password }
    volumes: [n3:/var/lib/nats]
  first:
    <<: *replica
    command: [--advertise, "first:7420"]
    ports: ["127.0.0.1:7420:7420", "127.0.0.1:7421:7421"]
  second:
    <<: *replica
    command: [--advertise, "second:7420"]
    ports: ["127.0.0.1:7430:7420", "127.0.0.1:7431:7421"]

configs:
  nats: { file: nats.conf }

networks:
  store: { internal: true }

volumes:
  n1:
  n2:
  n3:
