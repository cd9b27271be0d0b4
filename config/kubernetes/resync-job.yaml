# Asks a channel's pod for a forced run. It never syncs by itself: no lock reaches between pods.
#   kubectl create -f config/kubernetes/resync-job.yaml
# For another channel, replace shelfsync-shopify throughout.
apiVersion: batch/v1
kind: Job
metadata:
  name: shelfsync-shopify-resync
spec:
  backoffLimit: 3
  activeDeadlineSeconds: 600
  # After this the name is free for the next resync.
  ttlSecondsAfterFinished: 300
  template:
    spec:
      restartPolicy: Never
      nodeSelector:
        kubernetes.io/os: linux
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: resync
          image: shelfsync:0.1.1
          command:
            - sh
            - -c
            # Through a pipe, the token stays out of the list of processes.
            - >-
              printf 'Authorization: Bearer %s' "$TOKEN" |
              curl -sS --fail-with-body --noproxy '*' --max-time 30 -X POST -H @-
              "$ADDRESS/sync?force=true"
          env:
            - {name: ADDRESS, value: "http://shelfsync-shopify:9464"}
            - name: TOKEN
              valueFrom:
                secretKeyRef: {name: shelfsync-shopify, key: http-token}
          resources:
            requests: {cpu: 10m, memory: 16Mi}
            limits: {memory: 64Mi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
