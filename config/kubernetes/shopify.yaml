# One Shopify channel. For another, copy this file and replace shelfsync-shopify throughout.
# It needs the Secret shelfsync-shopify, with the keys perfion-password, client-secret and
# http-token. See docs/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: shelfsync-shopify
data:
  channel.toml: |
    version = 1

    [perfion]
    url = "https://pim.example.com"
    channel = "Shopify"
    user = "shelfsync"
    password_file = "/run/secrets/shelfsync/perfion-password"

    [shopify]
    url = "https://example.myshopify.com"
    client_id = "your-client-id"
    client_secret_file = "/run/secrets/shelfsync/client-secret"

    [http]
    token_file = "/run/secrets/shelfsync/http-token"

    [log]
    format = "json"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shelfsync-shopify
spec:
  # Two pods of one channel could create a product twice. Never scale this up.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: {app: shelfsync-shopify}
  template:
    metadata:
      labels: {app: shelfsync-shopify}
    spec:
      # Recreate covers only rollouts. This also holds back the successor of an evicted or deleted
      # pod until that is gone: all Linux nodes count as one place.
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/os
              labelSelector:
                matchLabels: {app: shelfsync-shopify}
      nodeSelector:
        kubernetes.io/os: linux
      # Keep it 30 s above stop_timeout_seconds.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: shelfsync
          image: shelfsync:0.1.1
          env:
            - {name: SHELFSYNC_HTTP__LISTEN, value: "0.0.0.0:9464"}
          ports:
            - {name: status, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: status}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: status}
            periodSeconds: 30
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: status}
            timeoutSeconds: 10
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          # Shows a bad channel file in `kubectl describe pod`.
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: channel, mountPath: /etc/shelfsync, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/shelfsync, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: channel
          configMap: {name: shelfsync-shopify}
        - name: secrets
          secret: {secretName: shelfsync-shopify}
        # Holds the exports and imports of bulk operations during a run.
        - name: tmp
          emptyDir: {sizeLimit: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: shelfsync-shopify
spec:
  selector: {app: shelfsync-shopify}
  # The status page and the metrics matter most when the pod is not ready.
  publishNotReadyAddresses: true
  ports:
    - {name: status, port: 9464, targetPort: status}
