# One service for each channel. See docs/deployment.md.
#   docker compose -f config/compose.yaml up -d shopify
name: shelfsync

x-channel: &channel
  image: shelfsync:0.1.1
  build:
    context: ..
    dockerfile: config/Dockerfile
  restart: unless-stopped
  # Keep it 30 s above stop_timeout_seconds, and 40 s above sana.timeout_seconds.
  stop_grace_period: 140s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  shopify:
    <<: *channel
    environment:
      SHELFSYNC_PERFION__PASSWORD_FILE: /run/secrets/perfion-password
      SHELFSYNC_SHOPIFY__CLIENT_SECRET_FILE: /run/secrets/shopify-client-secret
      SHELFSYNC_HTTP__LISTEN: 0.0.0.0:9464
      SHELFSYNC_HTTP__TOKEN_FILE: /run/secrets/http-token
    secrets: [perfion-password, shopify-client-secret, http-token]
    ports: ["127.0.0.1:9464:9464"]
    volumes:
      - ./shopify.toml:/etc/shelfsync/channel.toml:ro
      - tmp:/tmp

  sana:
    <<: *channel
    # Starts only when it is named.
    profiles: [sana]
    environment:
      SHELFSYNC_PERFION__PASSWORD_FILE: /run/secrets/perfion-password
      SHELFSYNC_SANA__LISTEN: 0.0.0.0:8470
      SHELFSYNC_SANA__SNAPSHOT: /var/lib/shelfsync/snapshot.db
      SHELFSYNC_HTTP__LISTEN: 0.0.0.0:9464
      SHELFSYNC_HTTP__TOKEN_FILE: /run/secrets/http-token
    secrets: [perfion-password, http-token]
    # The ERP's login crosses the gateway. Set tls_certificate and tls_key before you open 8470 to
    # other machines.
    ports: ["127.0.0.1:8470:8470", "127.0.0.1:9465:9464"]
    volumes:
      - ./sana.toml:/etc/shelfsync/channel.toml:ro
      - sana:/var/lib/shelfsync
      - tmp:/tmp

volumes:
  sana:
  # Holds Shopify's exports, and the locks: sharing it keeps two containers off one channel.
  tmp:

# Each file must be readable by the user 10001.
secrets:
  perfion-password:
    file: secrets/perfion-password
  shopify-client-secret:
    file: secrets/shopify-client-secret
  http-token:
    file: secrets/http-token
