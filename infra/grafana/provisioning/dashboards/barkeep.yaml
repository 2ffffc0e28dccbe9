apiVersion: 1
providers:
  - name: Barkeep
    type: file
    options: { path: /etc/grafana/dashboards }
