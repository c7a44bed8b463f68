apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tus-server
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: tus-server
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: submission-api
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: submission-api
