# The static binaries and nothing else. On Linux:
#
#   make build && docker build -t koopstream .
#
# Elsewhere, build with `GOOS=linux make build`. docs/service.md says how to run it.

# With no shell, this is how the image gets a folder that its user owns.
FROM scratch AS folders
COPY Dockerfile /
WORKDIR /data

FROM scratch
COPY --from=folders --chown=65532:65532 /data /data
COPY --from=folders --chown=65532:65532 /data /tmp
COPY --chmod=755 bin/koopstream bin/koopstreamd /usr/local/bin/
USER 65532:65532
# The server refuses these addresses until it is given tokens or client certificates.
ENV PATH=/usr/local/bin XDG_STATE_HOME=/data KOOPSTREAM_LISTEN=:7420 KOOPSTREAM_HTTP=:7421
WORKDIR /data
VOLUME /data
EXPOSE 7420 7421
ENTRYPOINT ["koopstreamd"]
