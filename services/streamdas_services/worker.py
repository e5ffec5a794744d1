"""A service under the supervisor: `python -m streamdas_services.worker NAME [--stopping]`.

The job comes as one line of JSON on standard input, which then stays open for as long as the
supervisor lives. A cause of failure goes to standard output as one line.
"""

import ctypes
import os
import signal
import sys
import threading

from streamdas.errors import ConfigError, SourceError, StreamdasError
from streamdas_services.service import Job, Service

HOPELESS = 2
"""The exit status after an error that starting again would not mend."""
_SET_PARENT_DEATH_SIGNAL = 1


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor stops us in good order
    if sys.platform == "linux":  # also reaches a process that is paused or hung
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    line = sys.stdin.readline()
    if not line:
        return 1
    threading.Thread(target=_die_with_supervisor, daemon=True).start()
    try:
        Service(sys.argv[1], Job.model_validate_json(line), stopping="--stopping" in sys.argv).run()
    except (StreamdasError, OSError) as error:
        print(error)
        return HOPELESS if isinstance(error, ConfigError | SourceError) else 1
    return 0


def _die_with_supervisor() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
