"""A signal ends a command even if it strikes where its exception is dropped."""

import signal
import sys

import pytest

from tests import ranks

PROGRAM = """
import signal, sys, time
from parbic.cli.commands import modes
from parbic.cli.main import main

def send():
    signal.raise_signal({number})

class Finalised:
    def __del__(self):
        send()

def swallowed():
    try:
        send()
    except BaseException:
        pass

def unwinding():
    try:
        send()
    finally:
        time.sleep(0.2)
        print("tidied")

def work(*_, **__):
    {where}()
    time.sleep(20)
    sys.exit("ran on")

modes.modes = work
sys.exit(main(["modes", "examples/discs.toml", "--omega", "2"]))
"""


@pytest.mark.parametrize(("number", "message"), [(signal.SIGINT, "Interrupted.\n"), (signal.SIGTERM, "Terminated.\n")])
@pytest.mark.parametrize(("where", "output"), [("Finalised", ""), ("swallowed", ""), ("unwinding", "tidied\n")])
def test_a_dropped_signal_comes_again_and_one_on_its_way_out_does_not(number, message, where, output):
    program = PROGRAM.format(number=int(number), where=where)
    ended = ranks.finish(ranks.start([sys.executable, "-c", program], cwd=ranks.ROOT))
    assert (ended.returncode, ended.stdout, ended.stderr) == (128 + number, output, message)
