# What both layouts share. Set the image and the settings here: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

namespace: accession

images:
  - name: accession
    newName: registry.example.org/accession
    newTag: 0.1.0

# Variables of both services. A change rolls the pods.
configMapGenerator:
  - name: settings
    literals:
      - PUBLIC_HOST=deposit.example.org
      - ACCESSION_STORAGE=s3://accession/files
      # Remove this line for AWS.
      - AWS_ENDPOINT_URL=https://s3.example.org
      - AWS_REGION=us-east-1
      - ACCESSION_LOG_FORMAT=json
      - ACCESSION_BEHIND_PROXY=true

resources:
  - ingress.yaml
  - service-account.yaml

patches:
  - path: pod.yaml
    target:
      kind: Deployment

replacements:
  - source:
      kind: ConfigMap
      name: settings
      fieldPath: data.PUBLIC_HOST
    targets:
      - select:
          kind: Ingress
        fieldPaths:
          - spec.rules.0.host
          - spec.tls.0.hosts.0
