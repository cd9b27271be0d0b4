# One Sana channel. For another, copy this file and replace shelfsync-sana throughout.
# It needs the Secret shelfsync-sana, with the keys perfion-password and http-token.
# See docs/deployment.md.
apiVersion: v1
kind: ConfigMap
metadata:
  name: shelfsync-sana
data:
  channel.toml: |
    version = 1

    [perfion]
    url = "https://pim.example.com"
    channel = "Sana"
    user = "shelfsync"
    password_file = "/run/secrets/shelfsync/perfion-password"

    [sana]
    erp_url = "https://erp.example.com:7047/BC/WS/Company/Codeunit/SC_NAV_WebService"
    # Plain HTTP, and the ERP's login crosses it. Put a TLS ingress in front, or add a
    # certificate to the Secret and set tls_certificate and tls_key.
    listen = "0.0.0.0:8470"
    snapshot = "/var/lib/shelfsync/snapshot.db"

    [settings]
    SyncType = ["Add", "Update", "Delete"]

    [http]
    token_file = "/run/secrets/shelfsync/http-token"

    [log]
    format = "json"
---
# With the snapshot kept, a new pod answers at once and not only after a whole sync.
# SQLite needs block storage, not a network file system.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: shelfsync-sana
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 5Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shelfsync-sana
spec:
  # Two pods of one channel could create a product twice. Never scale this up.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: {app: shelfsync-sana}
  template:
    metadata:
      labels: {app: shelfsync-sana}
    spec:
      # Recreate covers only rollouts. This also holds back the successor of an evicted or deleted
      # pod until that is gone: all Linux nodes count as one place.
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/os
              labelSelector:
                matchLabels: {app: shelfsync-sana}
      nodeSelector:
        kubernetes.io/os: linux
      # Keep it 40 s above sana.timeout_seconds, which an order in flight may take.
      terminationGracePeriodSeconds: 140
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
            - {name: gateway, containerPort: 8470}
          startupProbe:
            httpGet: {path: /healthz, port: status}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: status}
            periodSeconds: 30
            timeoutSeconds: 10
          # With a gateway it holds also while no sync is possible, since orders must still cross.
          readinessProbe:
            httpGet: {path: /readyz, port: status}
            periodSeconds: 2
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
            - {name: data, mountPath: /var/lib/shelfsync}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: channel
          configMap: {name: shelfsync-sana}
        - name: secrets
          secret: {secretName: shelfsync-sana}
        - name: data
          persistentVolumeClaim: {claimName: shelfsync-sana}
        - name: tmp
          emptyDir: {sizeLimit: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: shelfsync-sana
spec:
  selector: {app: shelfsync-sana}
  # The status page and the metrics matter most when the pod is not ready.
  publishNotReadyAddresses: true
  ports:
    - {name: status, port: 9464, targetPort: status}
---
# Sana's ERP address. Apart from the status port, so that it can be exposed alone.
apiVersion: v1
kind: Service
metadata:
  name: shelfsync-sana-gateway
spec:
  selector: {app: shelfsync-sana}
  ports:
    - {name: gateway, port: 8470, targetPort: gateway}
