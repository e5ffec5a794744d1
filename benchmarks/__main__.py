"""Every benchmark, one after another: `python -m benchmarks [NAME...]`. All take hours.

Those of speed and memory are throughput, first_start, latency, years and soak.
"""

import subprocess
import sys
from pathlib import Path

failed = [name for name in sys.argv[1:] if not Path(__file__).with_name(f"{name}.py").exists()]
for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if '__name__ == "__main__"' in path.read_text() and path.stem in (sys.argv[1:] or [path.stem]):
        print(f"\n== {path.stem}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{path.stem}"]).returncode:
            failed.append(path.stem)
sys.exit(f"missed a target or failed: {', '.join(failed)}" if failed else 0)
