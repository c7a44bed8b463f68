# Leads to the public ports only. /metrics and the service routes are on the internal ones.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: accession
  annotations:
    # For other controllers, see docs/deployment.md.
    nginx.ingress.kubernetes.io/proxy-body-size: "0"
    nginx.ingress.kubernetes.io/proxy-request-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-buffering: "off"
    nginx.ingress.kubernetes.io/proxy-http-version: "1.1"
    # The API answers only once it has fetched a remote file.
    nginx.ingress.kubernetes.io/proxy-read-timeout: "3600"
    nginx.ingress.kubernetes.io/proxy-send-timeout: "3600"
spec:
  tls:
    - hosts: [PUBLIC_HOST]
      secretName: accession-tls
  rules:
    - host: PUBLIC_HOST
      http:
        paths:
          - path: /files
            pathType: Prefix
            backend:
              service:
                name: tus-server
                port:
                  name: http
          - path: /
            pathType: Prefix
            backend:
              service:
                name: submission-api
                port:
                  name: http
