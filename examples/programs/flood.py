"""Routes to each node through the neighbour that passed on most of its floods."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from collections import Counter, defaultdict, deque

PORT = 4305
ME = os.environ["OVERHEAR_ADDRESS"]
PEERS = os.environ["OVERHEAR_PEERS"].split()
INTERFACE = os.environ["OVERHEAR_INTERFACE"]
INTERVAL = float(os.environ["OVERHEAR_PARAM_INTERVAL"])

radio = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
radio.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
radio.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, INTERFACE.encode())
radio.bind(("", PORT))

newest: dict[str, int] = {}
winners: dict[str, deque[str]] = defaultdict(lambda: deque(maxlen=8))
routes: dict[str, str] = {}
changes = 0


def flood(origin: str, number: int) -> None:
    try:
        radio.sendto(f"{origin} {number}".encode(), ("255.255.255.255", PORT))
    except OSError:  # The node is down, which also removes its routes.
        routes.clear()


def hear(message: bytes, neighbour: str) -> None:
    global changes
    origin, _, number = message.decode(errors="replace").partition(" ")
    if origin not in PEERS or not number.isdecimal() or int(number) <= newest.get(origin, -1):
        return
    newest[origin] = int(number)
    winners[origin].append(neighbour)
    flood(origin, int(number))
    best = Counter(winners[origin]).most_common(1)[0][0]
    if routes.get(origin) != best:
        routes[origin], changes = best, changes + 1
        print("the route to", origin, "is by", best, file=sys.stderr)
        subprocess.run(["ip", "route", "replace", origin, "via", best, "dev", INTERFACE, "onlink"])


signal.signal(signal.SIGTERM, lambda *_: sys.exit())
try:
    for count in range(sys.maxsize):
        flood(ME, count)
        due = time.monotonic() + INTERVAL
        while select.select([radio], [], [], max(due - time.monotonic(), 0))[0]:
            data, (sender, _) = radio.recvfrom(100)
            hear(data, sender)
finally:
    print(json.dumps({"route_changes": changes}))
