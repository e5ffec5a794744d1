"""A real InfluxDB server on loopback."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import urllib3

from validation.monitor import free_port, wait_until
from validation.needs import program


class Influxd:
    def __init__(self, folder, http=""):
        """`http` is more lines for that section of its configuration."""
        self._program, port = program("influxd"), free_port()
        self.url, self._config = f"http://127.0.0.1:{port}", folder / "influxd.toml"
        folder.mkdir(parents=True, exist_ok=True)
        self._config.write_text(
            "reporting-disabled = true\nreporting-enabled = false\n"
            f'bind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n'
            f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:{port}"\n{http}\n'
        )

    def start(self):
        command = [self._program, "run", "-config", self._config]
        self._process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        wait_until(self._answers)
        return self

    def stop(self, *_):
        self._process.terminate()
        self._process.wait()

    __enter__, __exit__ = start, stop

    def down_between(self, first, last):
        """A function of a run's progress that keeps the server stopped between two shares of it."""
        pool, steps = ThreadPoolExecutor(1), []  # the run would get ahead of a caller that waited

        def follow(share):
            for step, due in [(self.stop, first), (self.start, last)][len(steps) :]:
                if share >= due:
                    steps.append(pool.submit(step))
            if share >= 1:
                for step in steps:
                    step.result()

        return follow

    def query(self, database, text):
        """Every point of every series, with its tags. Times are nanoseconds."""
        fields = {"db": database, "q": text, "epoch": "ns"}
        answer = urllib3.request("POST", f"{self.url}/query", fields=fields, timeout=60).json()
        (result,) = answer.get("results", [answer])
        assert "error" not in result, result
        return [
            dict(zip(series["columns"], values, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for values in series["values"]
        ]

    def everything(self, database):
        names = [row["name"] for row in self.query(database, "SHOW MEASUREMENTS")]
        return {name: self.query(database, f'SELECT * FROM "{name}" GROUP BY *') for name in names}

    def _answers(self):
        try:
            return (
                urllib3.request("GET", f"{self.url}/ping", retries=False, timeout=5).status == 204
            )
        except urllib3.exceptions.HTTPError:
            return False
