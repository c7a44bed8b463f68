apiVersion: apps/v1
kind: Deployment
metadata:
  name: tus-server
spec:
  # No replicas here: every apply would undo what the autoscaler chose.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: tus-server
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tus-server
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: tus-server
      containers:
        - name: tus-server
          image: accession
          command: [tus-server]
          args:
            - --listen=0.0.0.0:1080
            - --internal-listen=0.0.0.0:1081
            - --public-url=https://$(PUBLIC_HOST)
            - --expire-finished=7d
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
            - name: ACCESSION_DATABASE_FILE
              value: /secrets/database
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
            requests: {cpu: "1", memory: 512Mi}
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
      volumes:
        - name: tus-secrets
          secret:
            secretName: accession
            items:
              - {key: secret, path: secret}
              - {key: database, path: database}
