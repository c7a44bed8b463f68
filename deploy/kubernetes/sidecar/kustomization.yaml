# One pod with the API beside the tus server, on SQLite.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - services.yaml
  - volume.yaml
components:
  - ../common
