# python3 deploy/make_env.py                    writes the secrets to .env, once
# docker compose --profile demo up --build      with a simulated plant; see docs/deployment.md for your own
name: pumpwarden

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-pumpwarden: &pumpwarden
  <<: *service
  build: .
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  environment:
    MQTT_PASSWORD: ${MQTT_PASSWORD:?run python3 deploy/make_env.py}
    INFLUX_TOKEN: ${INFLUX_TOKEN:?run python3 deploy/make_env.py}
    PUMPWARDEN_PASSWORD_HASH: ${PUMPWARDEN_PASSWORD_HASH:?run python3 deploy/make_env.py}
  depends_on: [mosquitto]

services:
  pumpwarden:
    <<: *pumpwarden
    ports: ["127.0.0.1:8070:8070"]
    stop_grace_period: 30s
    volumes:
      - ./deploy/pumpwarden:/etc/pumpwarden:ro
      - ${PUMPS:-./service/pumpwarden/demo}:/etc/pumps:ro
      - pumpwarden:/data

  demo-plant:
    <<: *pumpwarden
    profiles: [demo]
    command: [demo, --publish, /etc/pumpwarden/plant.yaml]
    healthcheck: {disable: true}
    volumes:
      - ./deploy/pumpwarden:/etc/pumpwarden:ro
      - ./service/pumpwarden/demo:/etc/pumps:ro

  dashboards:  # writes them for the plant's units, time zone, currency and address, and ends
    <<: *pumpwarden
    restart: "no"
    user: "0"  # who owns a new volume
    network_mode: none
    depends_on: []
    command: [grafana, --plant, /etc/pumpwarden/plant.yaml, --out, /grafana]
    healthcheck: {disable: true}
    volumes:
      - ./deploy/pumpwarden:/etc/pumpwarden:ro
      - ${PUMPS:-./service/pumpwarden/demo}:/etc/pumps:ro
      - dashboards:/grafana

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    entrypoint: [sh, -ec]
    command:
      - |
        umask 077
        rm -f /mosquitto/data/passwords
        mosquitto_passwd -b -c /mosquitto/data/passwords plant "$$MQTT_PASSWORD"
        chown -R mosquitto:mosquitto /mosquitto/data
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?run python3 deploy/make_env.py}
    ports: ["127.0.0.1:1883:1883"]
    stop_grace_period: 60s  # it saves its queues as it stops
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?run python3 deploy/make_env.py}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?run python3 deploy/make_env.py}
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: pumps
      DOCKER_INFLUXDB_INIT_RETENTION: 400d
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  archive:  # makes the bucket that keeps summaries, daily figures and alarms for ever, and ends
    <<: *service
    image: influxdb:2.7.12
    restart: on-failure  # until InfluxDB answers
    entrypoint: [sh, -c, "influx bucket list --name archive || influx bucket create --name archive"]
    environment:
      INFLUX_HOST: http://influxdb:8086
      INFLUX_ORG: plant
      INFLUX_TOKEN: ${INFLUX_TOKEN:?run python3 deploy/make_env.py}
    depends_on: [influxdb]

  grafana:
    <<: *service
    image: grafana/grafana:12.4.10
    environment:
      GF_PATHS_PROVISIONING: /var/lib/grafana/dashboards/provisioning
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/dashboards/fleet.json
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run python3 deploy/make_env.py}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      INFLUX_URL: http://influxdb:8086
      INFLUX_BUCKET: pumps
      INFLUX_TOKEN: ${INFLUX_TOKEN:?run python3 deploy/make_env.py}
    ports: ["127.0.0.1:3000:3000"]
    depends_on:
      influxdb: {condition: service_started}
      dashboards: {condition: service_completed_successfully}
    volumes:
      - dashboards:/var/lib/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  pumpwarden:
  mosquitto:
  influxdb:
  influxdb-config:
  dashboards:
  grafana:
