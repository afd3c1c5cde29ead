# Counts a graph with a master and three clients, which share no storage. In this
# directory:
#
#   export DMGT_TOKEN=$(openssl rand -hex 16)
#   docker compose up --build --exit-code-from master    # the master prints 36
#   docker compose down --volumes
#
# GRAPHS=/some/directory and GRAPH=file.txt.gz choose another graph, which the
# image's user, 65532, must be able to read.
x-node: &node
  build: ../..
  read_only: true
  mem_limit: 512m
  environment:
    DMGT_TOKEN: ${DMGT_TOKEN:?set it to a secret for the master and its clients}

services:
  master:
    <<: *node
    command: [count, "/data/${GRAPH:-teams.txt}", --listen, "0.0.0.0:4222", --clients, "3", --local=false, --memory, 448MiB]
    volumes:
      - ${GRAPHS:-..}:/data:ro
      - /scratch

  client:
    <<: *node
    command: [client, "nats://master:4222", --memory, 448MiB]
    deploy:
      replicas: 3
    volumes:
      - /scratch
