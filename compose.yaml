# NF2FF_API_KEY=... POSTGRES_PASSWORD=... docker compose up --build
x-node: &node
  build: .
  init: true
  restart: unless-stopped
  environment:
    NF2FF_API_KEY: ${NF2FF_API_KEY:?set NF2FF_API_KEY}
    NF2FF_DATABASE_URL: postgresql://nf2ff@database/nf2ff
    # Outside the URL, so that the password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  volumes:
    - jobs:/data
  depends_on:
    database:
      condition: service_healthy

services:
  api:
    <<: *node
    command: ["serve", "--workers", "0"]
    ports:
      - "${NF2FF_PUBLISH:-127.0.0.1:8000}:8000"

  worker:
    <<: *node
    command: ["worker", "--workers", "1"]
    deploy:
      replicas: 2
    healthcheck:
      disable: true

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: nf2ff
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "nf2ff"]
      interval: 5s

volumes:
  jobs:
  database:
