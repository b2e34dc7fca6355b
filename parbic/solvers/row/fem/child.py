"""The child process: it reads a pickled task, and writes each result as soon as it has it."""

import os
import pickle
import signal
import sys

from parbic.errors import ConvergenceError


def main() -> None:
    # The alarm ends the process even inside the mesher, and even if the parent is gone.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(int(sys.argv[1]))
    # Whatever the libraries print goes to the standard error, so they are imported only now.
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        from parbic.solvers.row.fem import ladder

        task, arguments = pickle.load(sys.stdin.buffer)
        try:
            for result in getattr(ladder, task)(*arguments):
                pickle.dump(result, answers)
                answers.flush()
                if result.converged:
                    break
        except ConvergenceError as error:
            pickle.dump(error, answers)


if __name__ == "__main__":
    main()
