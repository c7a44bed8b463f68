# Both services, PostgreSQL and an S3 server on one host. The secrets come from deploy/.env:
# see docs/deployment.md.
name: accession

x-service: &service
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  depends_on:
    postgres:
      condition: service_healthy
    s3:
      condition: service_healthy
  restart: unless-stopped
  # Longer than --shutdown-timeout.
  stop_grace_period: 15s
  mem_limit: 512m
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: accession
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in deploy/.env}

x-settings: &settings
  <<: *s3-keys
  AWS_ENDPOINT_URL: http://s3:8333
  ACCESSION_STORAGE: s3://accession/files
  ACCESSION_DATABASE: postgres://accession:${POSTGRES_PASSWORD:?set it in deploy/.env}@postgres:5432/accession
  ACCESSION_SECRET: ${ACCESSION_SECRET:?set it in deploy/.env}
  ACCESSION_MAX_CONNECTIONS: "1024"

services:
  tus-server:
    <<: *service
    command:
      - tus-server
      - --listen=0.0.0.0:1080
      - --internal-listen=0.0.0.0:1081
      - --public-url=${PUBLIC_URL:-http://localhost:1080}
      - --memory-budget=192MiB
      - --expire-finished=7d
    environment: *settings
    ports: ["127.0.0.1:1080:1080"]

  submission-api:
    <<: *service
    command:
      - submission-api
      - --listen=0.0.0.0:8080
      - --internal-listen=0.0.0.0:8081
      - --public-url=${PUBLIC_URL:-http://localhost:8080}
      - --tus-url=${PUBLIC_URL:-http://localhost:1080}/files
      - --tus-internal-url=http://tus-server:1081/files
      - --memory-budget=64MiB
    environment:
      <<: *settings
      ACCESSION_ADMIN_PASSWORD: ${ACCESSION_ADMIN_PASSWORD:?set it in deploy/.env}
    ports: ["127.0.0.1:8080:8080"]

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: accession
      POSTGRES_DB: accession
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the server that runs during the first start's set-up does not offer.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=accession]
      interval: 5s
      retries: 24
    restart: unless-stopped

  s3:
    image: chrislusf/seaweedfs:4.48
    command:
      - mini
      - -dir=/data
      - -ip.bind=0.0.0.0
      - -s3.port=8333
      - -bucket=accession
      - -master.telemetry=false
      - -admin.ui=false
      - -webdav=false
    environment: *s3-keys
    volumes: ["s3:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      retries: 24
    restart: unless-stopped

volumes:
  postgres:
  s3:
