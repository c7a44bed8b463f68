apiVersion: apps/v1
kind: Deployment
metadata:
  name: accession
spec:
  # SQLite belongs to one pod: the old one must be gone before the new one starts.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: accession
  template:
    metadata:
      labels:
        app.kubernetes.io/name: accession
    spec:
      containers:
        - name: tus-server
          image: accession
          command: [tus-server]
          args:
            - --listen=0.0.0.0:1080
            - --internal-listen=0.0.0.0:1081
            - --public-url=https://$(PUBLIC_HOST)
            - --expire-finished=7d
            - --data-dir=/data
            # These two decide the memory limit.
            - --memory-budget=192MiB
            - --max-connections=1024
          envFrom:
            - configMapRef:
                name: settings
            # Absent with pod or web identity.
            - secretRef:
                name: accession-s3
                optional: true
          env:
            - name: ACCESSION_SECRET_FILE
              value: /secrets/secret
          ports:
            - name: tus
              containerPort: 1080
            - name: tus-internal
              containerPort: 1081
          startupProbe:
            httpGet: {path: /healthz, port: tus-internal}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: tus-internal}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: tus-internal}
            timeoutSeconds: 5
            # Outlasts a database failover: with no pod ready the ingress answers 503,
            # on which a resuming client starts again from nothing.
            failureThreshold: 12
          lifecycle:
            # SIGTERM closes the ports at once, so the ingress must have let go first.
            preStop:
              sleep: {seconds: 10}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "2", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tus-secrets
              mountPath: /secrets
              readOnly: true
            - name: data
              mountPath: /data
        - name: submission-api
          image: accession
          command: [submission-api]
          args:
            - --listen=0.0.0.0:8080
            - --internal-listen=0.0.0.0:8081
            - --public-url=https://$(PUBLIC_HOST)
            - --tus-url=https://$(PUBLIC_HOST)/files
            - --tus-internal-url=http://127.0.0.1:1081/files
            - --data-dir=/data
            # These two decide the memory limit.
            - --memory-budget=64MiB
            - --max-connections=1024
          envFrom:
            - configMapRef:
                name: settings
            # Absent with pod or web identity.
            - secretRef:
                name: accession-s3
                optional: true
          env:
            - name: ACCESSION_SECRET_FILE
              value: /secrets/secret
            - name: ACCESSION_ADMIN_PASSWORD_FILE
              value: /secrets/admin-password
          ports:
            - name: api
              containerPort: 8080
            - name: api-internal
              containerPort: 8081
          startupProbe:
            httpGet: {path: /healthz, port: api-internal}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: api-internal}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: api-internal}
            timeoutSeconds: 5
            # As above: the pod is ready only while both containers are.
            failureThreshold: 12
          lifecycle:
            # SIGTERM closes the ports at once, so the ingress must have let go first.
            preStop:
              sleep: {seconds: 10}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {cpu: "2", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: api-secrets
              mountPath: /secrets
              readOnly: true
            - name: data
              mountPath: /data
      volumes:
        - name: tus-secrets
          secret:
            secretName: accession
            items:
              - {key: secret, path: secret}
        - name: api-secrets
          secret:
            secretName: accession
            items:
              - {key: secret, path: secret}
              - {key: admin-password, path: admin-password}
        - name: data
          persistentVolumeClaim:
            claimName: accession-data
