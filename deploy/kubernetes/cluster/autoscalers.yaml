# Each pod opens up to ten PostgreSQL connections. Memory is no signal: it stays at its peak.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tus-server
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tus-server}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A pod that goes interrupts its transfers.
    scaleDown:
      stabilizationWindowSeconds: 900
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: submission-api
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: submission-api}
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  behavior:
    # A pod that goes interrupts its transfers.
    scaleDown:
      stabilizationWindowSeconds: 900
