apiVersion: apps/v1
kind: Deployment
metadata:
  name: barkeep-worker
spec:
  replicas: 2
  # Old pods must not go on working with a schema that new ones have migrated.
  strategy: { type: Recreate }
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: barkeep
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # The variables that Kubernetes makes for a Service named barkeep would include BARKEEP_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: barkeep
          args: [worker]
          envFrom:
            - secretRef: { name: barkeep }
          ports:
            - { name: http, containerPort: 8421 }
          # The port opens after the migrations, which get ten minutes.
          startupProbe:
            httpGet: { path: /health/live, port: http }
            periodSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: /health/live, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /health/ready, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
