# The builder needs Rust, a C compiler and CA certificates; the runtime a glibc that is no older.
ARG BUILDER_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILDER_IMAGE} AS builder
WORKDIR /source
COPY . .
RUN CARGO_PROFILE_RELEASE_STRIP=symbols cargo build --locked --release --bin rangecast \
    && mv target/release/rangecast /rangecast \
    && rm -rf target

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title=rangecast \
      org.opencontainers.image.description="Tells wireless devices how far to transmit"
RUN echo 'rangecast:x:65532:65532::/var/lib/rangecast:/usr/sbin/nologin' >>/etc/passwd \
    && echo 'rangecast:x:65532:' >>/etc/group \
    && install -d -o 65532 -g 65532 -m 700 /var/lib/rangecast
COPY --from=builder /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=builder /rangecast /usr/local/bin/

# Only the volume is written to. The embedded store is its directory rangecast-data.
USER 65532:65532
WORKDIR /var/lib/rangecast
VOLUME /var/lib/rangecast
ENV TMPDIR=/var/lib/rangecast

# On this address the server refuses to start until it is told how to authenticate callers.
ENV RANGECAST_LISTEN=0.0.0.0:50051
EXPOSE 50051

# With TLS, the check needs RANGECAST_SERVER and RANGECAST_CA_CERT, as in deploy/compose.yaml.
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m CMD ["rangecast", "health"]
ENTRYPOINT ["rangecast"]
CMD ["serve"]
