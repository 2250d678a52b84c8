# Three replicas behind HAProxy, on a PostgreSQL primary with a synchronous standby.
#
#   export RANGECAST_DB_PASSWORD=$(openssl rand -hex 16)    # keep it: the volumes remember it
#   docker compose up -d
#
# There is no authentication, so ports are published on 127.0.0.1 only. See docs/postgres.md.

x-replica: &replica
  image: ${RANGECAST_IMAGE:-rangecast}
  command: [serve, --listen, "0.0.0.0:50051", --allow-anonymous]
  environment:
    RANGECAST_STORE: postgres://rangecast@db1,db2/rangecast
    PGPASSWORD: ${RANGECAST_DB_PASSWORD:?choose a password for the database}
  networks: [front, database]
  # The name of a container that is down must not be looked up elsewhere.
  dns: [127.0.0.1]
  depends_on: [db1, db2]
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

x-database: &database
  image: ${POSTGRES_IMAGE:-postgres:17}
  user: postgres
  entrypoint: [database]
  environment:
    PGDATA: /var/lib/postgresql/data/node
    RANGECAST_DB_PASSWORD: ${RANGECAST_DB_PASSWORD:?choose a password for the database}
  networks: [database]
  dns: [127.0.0.1]
  stop_signal: SIGINT
  restart: unless-stopped

services:
  haproxy:
    image: ${HAPROXY_IMAGE:-haproxy:3.2}
    command: [haproxy, -W, -db, -f, /etc/haproxy.cfg]
    volumes: ["./haproxy.cfg:/etc/haproxy.cfg:ro"]
    ports: ["127.0.0.1:${RANGECAST_PORT:-50051}:50051"]
    networks: [front]
    dns: [127.0.0.1]
    depends_on: [replica1, replica2, replica3]
    restart: unless-stopped

  replica1:
    <<: *replica
    build: ../..
    ports: ["127.0.0.1:${REPLICA1_PORT:-50061}:50051"]
  replica2:
    <<: *replica
    pull_policy: never
    ports: ["127.0.0.1:${REPLICA2_PORT:-50062}:50051"]
  replica3:
    <<: *replica
    pull_policy: never
    ports: ["127.0.0.1:${REPLICA3_PORT:-50063}:50051"]

  db1:
    <<: *database
    command: [start, db2, --first]
    volumes: ["./database:/usr/local/bin/database:ro", "db1:/var/lib/postgresql/data"]
  db2:
    <<: *database
    command: [start, db1]
    volumes: ["./database:/usr/local/bin/database:ro", "db2:/var/lib/postgresql/data"]

networks:
  front:
  database:
    internal: true

volumes:
  db1:
  db2:
