# Counts /data/graph.store in 16 shards with an indexed job, and merges the parts.
# It needs the image that the Dockerfile builds, and a claim named "graphs" that
# several pods can write, with the store and an empty directory "parts" in it.
# The pods run as user and group 65532.
#
#   kubectl apply -f kubernetes.yaml
#   kubectl wait --for=condition=complete --timeout=24h job/dmgt-shards
#   kubectl patch job/dmgt-merge -p '{"spec":{"suspend":false}}'
#   kubectl logs -f job/dmgt-merge
apiVersion: batch/v1
kind: Job
metadata:
  name: dmgt-shards
spec:
  completionMode: Indexed
  completions: 16
  parallelism: 16
  template:
    spec:
      restartPolicy: Never
      securityContext: {runAsNonRoot: true, fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: dmgt
          image: dmgt
          imagePullPolicy: IfNotPresent
          args: [count, /data/graph.store, --shard, auto/16, -o, /data/parts, --memory, 900MiB, --tmp, /scratch]
          resources:
            limits: {cpu: "2", memory: 1Gi}
          volumeMounts:
            - {name: graphs, mountPath: /data}
            - {name: scratch, mountPath: /scratch}
      volumes:
        - {name: graphs, persistentVolumeClaim: {claimName: graphs}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: dmgt-merge
spec:
  suspend: true
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      securityContext: {runAsNonRoot: true, fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: dmgt
          image: dmgt
          imagePullPolicy: IfNotPresent
          args: [merge, /data/parts]
          volumeMounts:
            - {name: graphs, mountPath: /data}
      volumes:
        - {name: graphs, persistentVolumeClaim: {claimName: graphs}}
