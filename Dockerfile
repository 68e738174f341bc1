# An image with neur2sp and HiGHS, which installs nothing when it runs.
#
#   docker build --build-arg VERSION=v1.2.0 -t neur2sp .

FROM golang:1.26-trixie AS build
# pip only fetches HiGHS. Debian keeps one version of a package, so a pin would go stale.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install -y --no-install-recommends python3-pip && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
# doctor installs the HiGHS that this build pins, and checks that it solves.
RUN CGO_ENABLED=0 go build -trimpath -o /out/neur2sp \
      -ldflags "-s -w -X github.com/neur2sp/neur2sp/internal/service/build.release=$VERSION" ./cmd/neur2sp \
    && XDG_CACHE_HOME=/out/cache NEUR2SP_HOME=/tmp/home /out/neur2sp doctor

# HiGHS needs glibc, libstdc++ and zlib, which this base has.
FROM debian:trixie-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/cache/neur2sp /opt/cache/neur2sp
COPY --from=build /out/neur2sp /usr/local/bin/
RUN useradd --uid 10001 --create-home --home-dir /var/lib/neur2sp neur2sp
ENV XDG_CACHE_HOME=/opt/cache NEUR2SP_HIGHS_INSTALL=off NEUR2SP_HOME=/var/lib/neur2sp
USER 10001
WORKDIR /var/lib/neur2sp
ENTRYPOINT ["neur2sp"]
CMD ["worker"]
