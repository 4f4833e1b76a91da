# A pumpwarden plant file. Fill in your own plant, then: pumpwarden check, tags and run, each with this file's name.

site:
  name: My plant
  timezone: UTC                  # such as Europe/Helsinki; for display, and for times without a zone
  elevation: 0 m                 # gives the air pressure, for NPSH

mqtt:                            # remove this section if you have no broker
  url: mqtt://127.0.0.1:1883     # or mqtts://, ws://, wss://
  topics: ["#"]                  # narrow this once you know your tags
  # username: pumpwarden
  # password: "${MQTT_PASSWORD}" # from the environment

# opcua:                         # its tags are named as in  plc/ns=2;s=P1.Flow
#   - {name: plc, url: "opc.tcp://127.0.0.1:4840"}

# modbus:                        # its tags are named as in  drive/flow
#   - name: drive
#     url: tcp://127.0.0.1:502
#     registers:
#       flow: {address: 100, type: float32}

web:
  listen: 127.0.0.1:8070

# PUMPS

# notify:                        # any Apprise URL: mail, Teams, Slack, a webhook
#   - {url: "json://127.0.0.1:9000/hook", min_severity: warning}

# influxdb: {url: "http://127.0.0.1:8086", version: 2, org: works, bucket: pumps, token: "${INFLUX_TOKEN}"}
