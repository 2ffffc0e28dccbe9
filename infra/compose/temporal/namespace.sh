#!/bin/sh
# Temporal opens its port before it can answer, so this tries for two minutes.
for _ in $(seq 60); do
  temporal operator namespace describe --namespace barkeep && exit 0
  temporal operator namespace create --namespace barkeep --retention 7d
  sleep 2
done
echo 'Could not create the namespace. See: docker compose logs temporal' >&2
exit 1
