apiVersion: v1
kind: Service
metadata:
  name: tus-server
spec:
  selector:
    app.kubernetes.io/name: tus-server
  ports:
    - name: http
      port: 1080
      targetPort: tus
---
# For the API's claims. A Service of its own, so that exposing the other cannot expose this.
apiVersion: v1
kind: Service
metadata:
  name: tus-server-internal
spec:
  selector:
    app.kubernetes.io/name: tus-server
  ports:
    - name: http
      port: 1081
      targetPort: tus-internal
---
apiVersion: v1
kind: Service
metadata:
  name: submission-api
spec:
  selector:
    app.kubernetes.io/name: submission-api
  ports:
    - name: http
      port: 8080
      targetPort: api
