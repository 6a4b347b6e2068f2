"""In a network namespace: runs FOLDER/test.scd, and sends it FOLDER/packets once it prints READY."""

import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

folder, ready = Path(sys.argv[1]), sys.argv[2]
assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
# Its web engine does not start as root with its sandbox, and no page is ever opened.
settings = {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder), "QT_QPA_PLATFORM": "offscreen"}
as_nobody = {"user": "nobody"} if len(Path("/proc/self/uid_map").read_text().split()[2]) > 1 else {}
folder.chmod(0o777)
sclang = subprocess.Popen(
    ["sclang", folder / "test.scd"],
    env=os.environ | settings,
    cwd=folder,
    stdin=subprocess.PIPE,
    stdout=subprocess.PIPE,
    stderr=subprocess.STDOUT,
    text=True,
    **as_nobody,
)
limit = threading.Timer(240, sclang.kill)
limit.daemon = True
limit.start()
try:
    for line in sclang.stdout:
        print(line, end="")
        if line.strip() == ready:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                for datagram in pickle.loads((folder / "packets").read_bytes()):
                    sender.sendto(datagram, ("127.0.0.1", 9000))
                    time.sleep(0.002)
        if line.strip() == "Done" or "ERROR" in line:
            sys.exit(line.strip() != "Done")
    sys.exit("sclang ended early")
finally:
    sclang.send_signal(signal.SIGKILL)
