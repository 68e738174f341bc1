# The three roles of a fleet, for a Temporal and a bucket that already exist.
# Set the image and the ConfigMap, then: kubectl apply -f deploy/kubernetes.yaml
#
# Credentials, such as TEMPORAL_API_KEY and AWS_SECRET_ACCESS_KEY, go in a Secret
# named neur2sp. Workload identity needs none.
apiVersion: v1
kind: ConfigMap
metadata:
  name: neur2sp
data:
  TEMPORAL_ADDRESS: temporal-frontend.temporal:7233
  TEMPORAL_NAMESPACE: default
  NEUR2SP_STORE: s3://BUCKET/neur2sp?region=REGION
  # Where the workflow Run may read files. Left empty, it takes only built-in problems.
  NEUR2SP_INPUTS: ""
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neur2sp-label
spec:
  replicas: 4
  selector:
    matchLabels: {app.kubernetes.io/name: neur2sp, app.kubernetes.io/component: label}
  template:
    metadata:
      labels: {app.kubernetes.io/name: neur2sp, app.kubernetes.io/component: label}
    spec:
      # Longer than --drain, so that what has not finished by then is handed back.
      terminationGracePeriodSeconds: 75
      # A Service named neur2sp would otherwise set NEUR2SP_PORT.
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: neur2sp:VERSION
          args: [worker, --roles=label, --drain=60s, "--metrics=0.0.0.0:9090", --json]
          envFrom:
            - configMapRef: {name: neur2sp}
            - secretRef: {name: neur2sp, optional: true}
          ports:
            - {name: metrics, containerPort: 9090}
          # A worker runs one activity for each core of its CPU limit.
          resources:
            requests: {cpu: "4", memory: 2Gi}
            limits: {cpu: "4", memory: 2Gi}
          startupProbe: {httpGet: {path: /healthz, port: metrics}, periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 60}
          readinessProbe: {httpGet: {path: /healthz, port: metrics}, timeoutSeconds: 3}
          # /healthz fails while Temporal is down, which a restart would not cure.
          livenessProbe: {httpGet: {path: /metrics, port: metrics}, timeoutSeconds: 10, failureThreshold: 6}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neur2sp-train
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: neur2sp, app.kubernetes.io/component: train}
  template:
    metadata:
      labels: {app.kubernetes.io/name: neur2sp, app.kubernetes.io/component: train}
    spec:
      terminationGracePeriodSeconds: 75
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: neur2sp:VERSION
          args: [worker, --roles=train, --drain=60s, "--metrics=0.0.0.0:9090", --json]
          envFrom:
            - configMapRef: {name: neur2sp}
            - secretRef: {name: neur2sp, optional: true}
          ports:
            - {name: metrics, containerPort: 9090}
          resources:
            requests: {cpu: "4", memory: 4Gi}
            limits: {cpu: "4", memory: 4Gi}
          startupProbe: {httpGet: {path: /healthz, port: metrics}, periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 60}
          readinessProbe: {httpGet: {path: /healthz, port: metrics}, timeoutSeconds: 3}
          livenessProbe: {httpGet: {path: /metrics, port: metrics}, timeoutSeconds: 10, failureThreshold: 6}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neur2sp-solve
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: neur2sp, app.kubernetes.io/component: solve}
  template:
    metadata:
      labels: {app.kubernetes.io/name: neur2sp, app.kubernetes.io/component: solve}
    spec:
      terminationGracePeriodSeconds: 75
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: neur2sp:VERSION
          args: [worker, --roles=solve, --drain=60s, "--metrics=0.0.0.0:9090", --json]
          envFrom:
            - configMapRef: {name: neur2sp}
            - secretRef: {name: neur2sp, optional: true}
          ports:
            - {name: metrics, containerPort: 9090}
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          startupProbe: {httpGet: {path: /healthz, port: metrics}, periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 60}
          readinessProbe: {httpGet: {path: /healthz, port: metrics}, timeoutSeconds: 3}
          livenessProbe: {httpGet: {path: /metrics, port: metrics}, timeoutSeconds: 10, failureThreshold: 6}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
