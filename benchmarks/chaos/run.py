"""The faults, and the run that deals them out."""

import random
import signal
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.chaos.load import Lane, Report
from tests.stack import Stack, send_signal, wait_for

LANES = ("catalogue", "remote", "remote", "asynchronous", "asynchronous", "comparison")
FAULTS = {
    "workers killed": 6,
    "workers stopped": 2,
    "workers frozen": 1,
    "evaluators killed": 2,
    "Valkeys killed": 2,
    "servers killed": 1,
    "whole stacks killed": 1,
}
_FROZEN_SECONDS = 10  # Longer than a lease.
_SECONDS_TO_DRAIN = 300


def run_chaos(folder: Path, count: int, seed: int, lanes: Sequence[str] = LANES) -> Report:
    """The seed fixes the jobs and the order of the faults; where each lands is up to the clock."""
    chance, stop, report = random.Random(seed), threading.Event(), Report()
    # Every kind of fault comes once before any comes twice.
    faults = chance.sample(list(FAULTS), len(FAULTS))
    faults += chance.choices(list(FAULTS), list(FAULTS.values()), k=count)
    with Stack(folder, "--workers", "2", "--http", "off") as stack:
        clients = [Lane(kind, stack, chance.randrange(10**6), stop) for kind in lanes]
        try:
            for client in clients:
                client.start()
            wait_for(lambda: all(client.report.work for client in clients))
            for fault in faults[:count]:
                time.sleep(chance.uniform(0.3, 2.0))
                _strike(fault, stack, clients, chance.randrange(1000))
                report.faults[fault] += 1
        finally:
            stop.set()
        for client in clients:
            client.join(_SECONDS_TO_DRAIN)
    for client in clients:
        if client.error:
            raise client.error
        report.work += client.report.work
        report.damage["jobs lost"] += client.is_alive()
        for name, amount in client.report.damage.items():
            report.damage[name] += amount
    return report


def _strike(fault: str, stack: Stack, clients: list[Lane], pick: int) -> None:
    def one_of(find):
        victims = wait_for(find)
        return victims[pick % len(victims)]

    def worker() -> int:
        return one_of(lambda: stack.children("optide_worker"))

    if fault == "workers killed":
        send_signal(worker(), signal.SIGKILL)
    elif fault == "workers stopped":
        send_signal(worker(), signal.SIGTERM)
    elif fault == "workers frozen":
        _freeze(stack, worker())
    elif fault == "evaluators killed":
        one_of(lambda: [client.evaluator for client in clients if client.evaluator]).kill()
    elif fault == "Valkeys killed":
        send_signal(one_of(lambda: stack.children("valkey-server")), signal.SIGKILL)
    else:
        for child in stack.children("optide_worker"):  # A frozen one could not notice.
            send_signal(child, signal.SIGCONT)
        stack.kill(children_too=fault == "whole stacks killed")
        stack.start()


def _freeze(stack: Stack, victim: int) -> None:
    def thaw() -> None:
        if victim in stack.children("optide_worker"):
            send_signal(victim, signal.SIGCONT)

    send_signal(victim, signal.SIGSTOP)
    timer = threading.Timer(_FROZEN_SECONDS, thaw)
    timer.daemon = True
    timer.start()
