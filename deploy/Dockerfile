# The image for machines whose own rdv is not a Linux binary. From the repository's root:
#   docker build --file deploy/Dockerfile --tag rdv:local .
#   rdv up ring:8 --docker --image rdv:local
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin rdv \
    && install -D target/release/rdv /root-of-image/rdv \
    && install -d -m 1777 /root-of-image/var/lib/rdv

# A new volume takes the mode of /var/lib/rdv, and the clock may run as any user.
FROM gcr.io/distroless/cc-debian12
COPY --from=build /root-of-image/ /
USER 65532:65532
ENTRYPOINT ["/rdv"]
