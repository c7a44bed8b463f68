# Replicas of each service, on PostgreSQL and S3.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - tus-server.yaml
  - submission-api.yaml
  - services.yaml
  - autoscalers.yaml
  - disruption-budgets.yaml
  - network-policy.yaml
components:
  - ../common
