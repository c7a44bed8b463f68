apiVersion: v1
kind: Service
metadata:
  name: tus-server
spec:
  selector:
    app.kubernetes.io/name: accession
  ports:
    - name: http
      port: 1080
      targetPort: tus
---
apiVersion: v1
kind: Service
metadata:
  name: submission-api
spec:
  selector:
    app.kubernetes.io/name: accession
  ports:
    - name: http
      port: 8080
      targetPort: api
