# From the repository's root: docker build --file infra/Dockerfile --tag barkeep:0.1.0 .
# Debian, because Temporal's worker does not run on Alpine's musl.
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
WORKDIR /app
# Temporal's worker takes its TLS roots from the system, and this image has none.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
# The image is for external servers, so its home holds nothing of value.
ENV NODE_ENV=production BARKEEP_HOME=/tmp/barkeep BARKEEP_DOWNLOADS=false BARKEEP_HOST=0.0.0.0
ENV BARKEEP_PORT=8420 BARKEEP_METRICS_PORT=8421
# The user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8420 8421
ENTRYPOINT ["node", "/app/dist/bundle/cli/main.js"]
CMD ["serve"]
