# For the compose file. Elsewhere, keep the job names: the rules and the dashboard go by them.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: barkeep-api
    authorization: { credentials_file: /run/secrets/barkeep_api_token }
    static_configs:
      - targets: ["api:8420"]

  - job_name: barkeep-worker
    authorization: { credentials_file: /run/secrets/barkeep_api_token }
    dns_sd_configs:
      - { names: [worker, stream], type: A, port: 8421 }
