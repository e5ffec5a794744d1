# streamdas, InfluxDB 2 and Grafana. Copy env.example to .env and fill it in first.
name: streamdas

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # it rotates

services:
  streamdas:
    <<: *confined
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    user: "10001:10001"
    init: true
    read_only: true
    command:
      - run
      - ${STREAMDAS_SOURCE:?set it in .env}
      - --data=/var/lib/streamdas
      - --config=/etc/streamdas/streamdas.toml
      - --port=8750
    environment:
      STREAMDAS_INFLUX_PASSWORD: ${INFLUX_WRITE_PASSWORD:?set it in .env}
      STREAMDAS_DASHBOARD_TOKEN: ${STREAMDAS_DASHBOARD_TOKEN:?set it in .env}
      STREAMDAS_APPRISE_URLS: ${STREAMDAS_APPRISE_URLS:-}
      STREAMDAS_HEARTBEAT_URL: ${STREAMDAS_HEARTBEAT_URL:-}
      STREAMDAS_WEBHOOK_URLS: ${STREAMDAS_WEBHOOK_URLS:-}
    volumes:
      - store:/var/lib/streamdas
      - cache:/var/cache/streamdas
      - ./config:/etc/streamdas:ro
      - ${STREAMDAS_INCOMING:-./incoming}:/incoming:ro
    tmpfs: [/tmp]
    ports: ["127.0.0.1:8750:8750"]
    stop_grace_period: 90s  # it drains for up to 60 s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:8750/api/v1/health?strict=true")
      timeout: 10s
      start_period: 2m
    # No depends_on: the monitor must not wait for InfluxDB, and queues what is meant for it.

  influxdb:
    <<: *confined
    image: influxdb:2.7.12
    user: "1000:1000"
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: streamdas
      DOCKER_INFLUXDB_INIT_BUCKET: streamdas
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?set it in .env}
      INFLUX_WRITE_PASSWORD: ${INFLUX_WRITE_PASSWORD:?set it in .env}
      INFLUX_READ_PASSWORD: ${INFLUX_READ_PASSWORD:?set it in .env}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
      - ./influxdb-users.sh:/docker-entrypoint-initdb.d/users.sh:ro

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.1
    user: "472"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      STREAMDAS_INFLUX_PASSWORD: ${INFLUX_READ_PASSWORD:?set it in .env}
    volumes:
      - grafana:/var/lib/grafana
      - ../grafana:/etc/grafana/provisioning:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [influxdb]

volumes:
  store:
  cache:
  influxdb:
  influxdb-config:
  grafana:
