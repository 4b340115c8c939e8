"""A real server on loopback, in a process of its own."""

import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[1]


class Server:
    def __init__(self, store, *options):
        self.command = [sys.executable, str(ROOT / "cli.py"), "serve", "--store", str(store), "--port", "0", *options]
        self.store = store
        self.start()

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().split()[-1].rstrip("/")
        self.client = httpx.Client(base_url=self.address, timeout=300, trust_env=False)

    def kill(self):
        """Without warning. Returns the processes that it had started and that outlive it."""
        children = psutil.Process(self.process.pid).children(recursive=True)
        self.process.kill()
        self.process.communicate()
        self.client.close()
        end = time.monotonic() + 30
        while (left := list(filter(_alive, children))) and time.monotonic() < end:
            time.sleep(0.1)
        return left

    def until(self, key, holds):
        end = time.monotonic() + 600
        while not holds(job := self.client.get(f"/api/fits/{key}").json()):
            assert job["state"] in ("queued", "running"), job["message"]
            assert time.monotonic() < end
            time.sleep(0.1)
        return job


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def upload(client, **tables):
    files = [("files", (f"{name}.csv", table.to_csv(index=False))) for name, table in tables.items()]
    return client.post("/api/fits", files=files)
