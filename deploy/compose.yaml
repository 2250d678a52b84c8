# One server with TLS and tokens, on the embedded store. Run deploy/make-secrets first.
services:
  rangecast:
    image: ${RANGECAST_IMAGE:-rangecast}
    build: ..
    restart: unless-stopped
    ports:
      - "${RANGECAST_PUBLISH:-50051}:50051"
    environment:
      RANGECAST_TLS_CERT: /etc/rangecast/tls.crt
      RANGECAST_TLS_KEY: /etc/rangecast/tls.key
      RANGECAST_TOKENS_FILE: /etc/rangecast/tokens
      # For the health check and `docker compose exec`. The certificate must have this name.
      RANGECAST_SERVER: https://localhost:50051
      RANGECAST_CA_CERT: /etc/rangecast/ca.crt
    volumes:
      - rangecast-data:/var/lib/rangecast
      # The directory rather than its files, so that the server sees them being replaced.
      - ${RANGECAST_SECRETS:-./secrets}/server:/etc/rangecast:ro
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local

volumes:
  rangecast-data:
