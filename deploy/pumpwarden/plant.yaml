# The connections inside compose.yaml. The site, models and pumps come from the folder that PUMPS names in .env.
include: ../pumps/*.yaml

mqtt:
  url: mqtt://mosquitto:1883
  topics: ["#"]
  username: plant
  password: "${MQTT_PASSWORD}"

influxdb:
  url: http://influxdb:8086
  version: 2
  org: plant
  bucket: pumps
  archive: archive
  token: "${INFLUX_TOKEN}"

web:
  listen: 0.0.0.0:8070           # inside the container; compose.yaml publishes it on loopback only
  operators:
    admin: {password: "${PUMPWARDEN_PASSWORD_HASH}"}
