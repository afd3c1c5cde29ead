# The image for examples/cluster. In the root of the repository:
#
#   docker build -t dmgt --build-arg VERSION="$(git describe --tags --always)" --build-arg COMMIT="$(git rev-parse HEAD)" .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
ARG COMMIT
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false \
    -ldflags="-s -w -X main.stampedVersion=$VERSION -X main.stampedCommit=$COMMIT" -o /out/dmgt ./cmd/dmgt
RUN mkdir /out/empty

FROM scratch
COPY --from=build /out/dmgt /usr/local/bin/dmgt
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY LICENSE /
# A new volume takes the owner of the directory that it is mounted on.
COPY --from=build --chown=65532:65532 /out/empty /data
COPY --from=build --chown=65532:65532 /out/empty /scratch
# Scratch files, a client's copies of graphs and a master's state go to /scratch.
ENV PATH=/usr/local/bin TMPDIR=/scratch XDG_CACHE_HOME=/scratch/cache
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["dmgt"]
CMD ["help"]
