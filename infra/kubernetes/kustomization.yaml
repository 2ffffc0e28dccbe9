# Expects a Secret named barkeep, and Postgres, Redis and Temporal of your own: see docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - worker.yaml
  # - stream.yaml
images:
  - name: barkeep
    newName: registry.example.com/barkeep
    newTag: 0.1.0
