# From the repository's root: docker build -f config/Dockerfile -t shelfsync:0.1.1 .
FROM rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY . .
# For a smaller program, name one source and one shop: --build-arg FEATURES=perfion,shopify
ARG FEATURES=all-adapters
RUN CARGO_PROFILE_RELEASE_STRIP=symbols \
    cargo build --release --locked --package shelfsync --no-default-features \
    --features "$FEATURES"

FROM debian:bookworm-slim
# curl serves the health check and the resync Job. Debian drops old versions, so none is pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin shelfsync \
    && install -d -o 10001 -g 10001 /var/lib/shelfsync
COPY --from=build /src/target/release/shelfsync /usr/local/bin/shelfsync
COPY LICENSE /usr/share/doc/shelfsync/LICENSE

# These beat the channel file. To change one, set the variable.
ENV SHELFSYNC_HTTP__LISTEN=127.0.0.1:9464
ENV SHELFSYNC_LOG__OUTPUT=stdout
ENV SHELFSYNC_LOG__FOLDER=/var/lib/shelfsync/logs

USER 10001:10001
WORKDIR /var/lib/shelfsync
EXPOSE 9464
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["sh", "-c", "curl -fsS --noproxy '*' \"http://127.0.0.1:${SHELFSYNC_HTTP__LISTEN##*:}/healthz\""]
ENTRYPOINT ["shelfsync"]
CMD ["run", "-c", "/etc/shelfsync/channel.toml"]
