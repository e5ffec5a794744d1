#!/bin/sh
# InfluxDB's image runs this at its first start. The monitor may only write, and Grafana only read.
set -eu
bucket=$DOCKER_INFLUXDB_INIT_BUCKET_ID

influx v1 dbrp create --bucket-id "$bucket" --db streamdas --rp autogen --default
influx v1 auth create --write-bucket "$bucket" --username streamdas --password "$INFLUX_WRITE_PASSWORD"
influx v1 auth create --read-bucket "$bucket" --username grafana --password "$INFLUX_READ_PASSWORD"
