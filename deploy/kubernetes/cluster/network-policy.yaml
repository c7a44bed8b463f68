# Public ports are open to all. Internal ones are open to the API and to Prometheus only.
# Outgoing traffic is not restricted: the addresses of S3 and PostgreSQL differ by site.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: accession
spec:
  podSelector:
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: [tus-server, submission-api]
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: tus
        - port: api
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: submission-api
      ports:
        - port: tus-internal
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: tus-internal
        - port: api-internal
