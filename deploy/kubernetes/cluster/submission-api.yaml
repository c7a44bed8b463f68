apiVersion: apps/v1
kind: Deployment
metadata:
  name: submission-api
spec:
  # No replicas here: every apply would undo what the autoscaler chose.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: submission-api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: submission-api
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: submission-api
      containers:
        - name: submission-api
          image: accession
          command: [submission-api]
          args:
            - --listen=0.0.0.0:8080
            - --internal-listen=0.0.0.0:8081
            - --public-url=https://$(PUBLIC_HOST)
            - --tus-url=https://$(PUBLIC_HOST)/files
            - --tus-internal-url=http://tus-server-internal:1081/files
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
            - name: ACCESSION_DATABASE_FILE
              value: /secrets/database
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
            - name: api-secrets
              mountPath: /secrets
              readOnly: true
      volumes:
        - name: api-secrets
          secret:
            secretName: accession
            items:
              - {key: secret, path: secret}
              - {key: database, path: database}
              - {key: admin-password, path: admin-password}
