"""No Docker engine is needed: the files are checked against each other and against streamdas."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import yaml

from streamdas.config.file import load_settings
from streamdas_services.cli import app
from streamdas_services.dashboard.web.guard import API
from validation.monitor import streamdas
from validation.needs import program

ROOT = Path(__file__).parents[2]
DEPLOY, COMPOSE = ROOT / "deploy", ROOT / "deploy" / "compose"
SERVICES = yaml.safe_load((COMPOSE / "compose.yaml").read_text())["services"]
UNITS = sorted((DEPLOY / "systemd").iterdir())


def contents(folder):
    return {p.relative_to(folder): p.read_text() for p in folder.rglob("*") if p.is_file()}


def parsed(name, *arguments):
    """What the command line makes of these. It raises at any that it does not know."""
    command = typer.main.get_command(app).commands[name]
    return command.make_context(name, list(arguments)).params


@pytest.mark.slow
def test_the_committed_provisioning_is_the_generated_one(tmp_path):
    streamdas("grafana", "--write", tmp_path, "--config", DEPLOY / "grafana.toml")

    assert contents(DEPLOY / "grafana") == contents(tmp_path), "see deploy/grafana.toml"


@pytest.mark.slow
@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_systemd_accepts_the_unit_and_streamdas_its_command(unit, tmp_path):
    text = unit.read_text()
    installed = str(Path(sys.executable).parent)  # systemd checks that the program is there
    (tmp_path / unit.name).write_text(text.replace("/opt/streamdas/bin", installed))
    instance = tmp_path / unit.name.replace("@", "@noise")

    done = subprocess.run(
        [program("systemd-analyze"), "verify", instance], capture_output=True, text=True
    )

    assert done.returncode == 0, done.stderr
    assert "streamdas" not in done.stdout + done.stderr  # a misspelt key only warns
    _, *words = shlex.split(
        re.search("^ExecStart=(.*)", text, re.M)[1].removesuffix("$STREAMDAS_OPTIONS")
    )
    writable = re.search("^StateDirectory=(.*)", text, re.M)[1]
    assert str(parsed(*words)["data"]) == f"/var/lib/{writable}"


def test_containers_are_pinned_unprivileged_and_published_on_loopback():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    images = [service["image"] for service in SERVICES.values() if "build" not in service]

    for image in images + re.findall(r"^FROM (\S+)", dockerfile, re.M):
        assert re.search(r":\d+\.\d+\.\d+", image)
    assert f"\nUSER {SERVICES['streamdas']['user']}\n" in dockerfile
    for service in SERVICES.values():
        assert int(service["user"].partition(":")[0]) > 0
        assert service["cap_drop"] == ["ALL"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_no_secret_has_a_default_and_the_example_lists_every_variable():
    example = dict(re.findall(r"^(\w+)=(.*)", (COMPOSE / "env.example").read_text(), re.M))
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service["environment"].items()
        if re.search("PASSWORD|TOKEN", name)
    ]

    assert len(secrets) == 7
    assert all(re.fullmatch(r"\$\{\w+:\?.+\}", value) for value in secrets)
    assert example == dict.fromkeys(re.findall(r"\$\{(\w+)", yaml.dump(SERVICES)), "")


def test_the_stacks_paths_and_ports_agree():
    monitor = SERVICES["streamdas"]
    options = parsed(*monitor["command"])
    mounts = {
        volume.removesuffix(":ro").rpartition(":")[2]: volume.removesuffix(":ro").rpartition(":")[0]
        for service in SERVICES.values()
        for volume in service["volumes"]
    }
    config = Path(options["config"])
    provider = yaml.safe_load((DEPLOY / "grafana/dashboards/streamdas.yaml").read_text())
    boards = Path(provider["providers"][0]["options"]["path"]).relative_to(
        "/etc/grafana/provisioning"
    )

    assert mounts[str(options["data"])] == "store"
    assert (
        load_settings(COMPOSE / mounts[str(config.parent)] / config.name).dashboard.host
        == "0.0.0.0"
    )
    assert monitor["ports"][0].endswith(f":{options['port']}")
    assert f":{options['port']}{API}/health?strict=true" in monitor["healthcheck"]["test"][-1]
    assert len(list((COMPOSE / mounts["/etc/grafana/provisioning"] / boards).glob("*.json"))) == 3
    assert os.access(COMPOSE / mounts["/docker-entrypoint-initdb.d/users.sh"], os.X_OK)
    assert (COMPOSE / monitor["build"]["context"] / monitor["build"]["dockerfile"]).is_file()


@pytest.mark.slow
def test_influxdb_is_given_the_users_that_the_monitor_and_grafana_log_in_as(tmp_path):
    (tmp_path / "influx").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "influx").chmod(0o755)
    environment = SERVICES["influxdb"]["environment"] | {
        "DOCKER_INFLUXDB_INIT_BUCKET_ID": "ID",
        "PATH": str(tmp_path),
    }

    calls = subprocess.check_output([COMPOSE / "influxdb-users.sh"], env=environment, text=True)

    for name, right, config in (
        ("streamdas", "write", COMPOSE / "config/streamdas.toml"),
        ("grafana", "read", DEPLOY / "grafana.toml"),
    ):
        influx = load_settings(config).influx
        password = SERVICES[name]["environment"]["STREAMDAS_INFLUX_PASSWORD"]
        assert f"--{right}-bucket ID --username {influx.username} --password {password}\n" in calls
        assert f"--bucket-id ID --db {influx.database} " in calls
        assert influx.url == "http://influxdb:8086"


def test_the_build_context_has_every_package_of_the_wheel():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", project["project"]["readme"], *(p.split("/")[0] for p in packages)}

    assert needed <= set(re.findall("^!(.+)", (ROOT / ".dockerignore").read_text(), re.M))
