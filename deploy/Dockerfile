# From the repository's root: docker build --file deploy/Dockerfile --tag accession .

FROM rust:1.95-trixie AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --bin accession --bin submission-api --bin tus-server \
    && mkdir -p /out/bin /out/data \
    && install --strip --target-directory=/out/bin \
        target/release/accession target/release/submission-api target/release/tus-server

# The builder's C library and CA certificates, without a shell or a package manager.
FROM gcr.io/distroless/cc-debian13:nonroot
COPY --from=build /out/bin/ /usr/local/bin/
COPY LICENSE /usr/share/doc/accession/LICENSE
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=65532:65532 /out/data /data
# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 65532:65532
ENV ACCESSION_DATA_DIR=/data
# SQLite spills large sorts and statement journals to files, and the root may be read-only.
ENV SQLITE_TMPDIR=/data
ENV ACCESSION_LISTEN=0.0.0.0:8080
ENV ACCESSION_INTERNAL_LISTEN=0.0.0.0:8081
EXPOSE 8080
CMD ["accession"]
