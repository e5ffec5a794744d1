"""An adapter and a service on two hosts: network namespaces joined by a link that can be cut."""

import os
import secrets
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

from streamdas.store import Store
from streamdas_simulators import Scenario, write_files
from validation.comparing import assert_same_stacks
from validation.disturbing import reached_ns, wait_for_data
from validation.monitor import rows, running, streamdas, wait_until
from validation.needs import missing, program

_ADAPTER = "10.77.0.1"


def _ip(words):
    subprocess.run([program("ip"), *words.split()], check=True, capture_output=True)


@contextmanager
def _two_hosts():
    names = [f"streamdas-{secrets.token_hex(4)}" for _ in range(2)]
    with ExitStack() as stack:
        for name in names:
            try:
                _ip(f"netns add {name}")
            except subprocess.CalledProcessError:
                missing("the right to make network namespaces")
            stack.callback(_ip, f"netns delete {name}")
        _ip(f"link add wire netns {names[0]} type veth peer wire netns {names[1]}")
        for number, name in enumerate(names, 1):
            _ip(f"-n {name} address add 10.77.0.{number}/24 dev wire")
            _ip(f"-n {name} link set wire up")
            _ip(f"-n {name} link set lo up")
        yield names


def cut_the_link(folder, cut_s):
    """A remote service loses nothing to a cut, and clients with no listed key get nothing."""
    scenario = Scenario(channels=24, duration_s=180)
    files = write_files(scenario, folder / "made")
    (incoming := folder / "incoming").mkdir()
    config = folder / "link.toml"
    config.write_text(f'[transport]\nhost = "{_ADAPTER}"\nport = 5600\n[source]\nsettle_s = 0\n')
    public = {
        who: streamdas("key", folder / f"{who}.key").stdout.strip()
        for who in ("hut", "office", "stranger")
    }

    def service(host, who, store, *arguments):
        keys = {
            "STREAMDAS_CURVE_KEY_FILE": str(folder / f"{who}.key"),
            "STREAMDAS_CURVE_CLIENTS": f"# the office\n{public['office']}",
            "STREAMDAS_CURVE_SERVER": public["hut"],
        }
        options = ("--data", folder / store, "--config", config)
        inside = ["ip", "netns", "exec", host]
        return running("service", *arguments, *options, prefix=inside, env=os.environ | keys)

    with (
        _two_hosts() as (hut, office),
        service(hut, "hut", "hut", "adapter", incoming) as adapter,
        service(hut, "hut", "hut", "noise") as local,
        service(office, "office", "office", "noise") as remote,
        service(office, "stranger", "stranger", "health"),
    ):
        files[0].rename(incoming / files[0].name)
        wait_for_data(folder / "office", scenario, 60, "noise")
        _ip(f"-n {hut} link set wire down")
        files[1].rename(incoming / files[1].name)
        wait_for_data(folder / "hut", scenario, 120)
        time.sleep(cut_s)
        assert reached_ns(folder / "office", "noise") <= scenario.start_ns + 60 * 10**9
        _ip(f"-n {hut} link set wire up")
        files[2].rename(incoming / files[2].name)
        for store in ("hut", "office"):
            wait_for_data(folder / store, scenario, 180, "noise")
        wait_until(lambda: f"key {public['stranger']} is not listed" in adapter.output)
        assert _heard_without_a_key(office) == "0"
        assert (local.stop(), remote.stop()) == (0, 0)

    with Store(folder / "office") as there, Store(folder / "hut") as here:
        assert_same_stacks(there, here)
        assert there.table("substacks")["windows"].sum() >= 8
    assert rows("gaps", folder / "office") == []
    assert reached_ns(folder / "stranger", "health") == 0


def _heard_without_a_key(host):
    """The adapter beats four times a second, so a client that was let in would hear it."""
    listen = (
        "import zmq; s = zmq.Context().socket(zmq.SUB); s.subscribe(b'');"
        f"s.connect('tcp://{_ADAPTER}:5600'); print(s.poll(2000)); s.close(0)"
    )
    command = ["ip", "netns", "exec", host, sys.executable, "-c", listen]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
