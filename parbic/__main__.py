"""`python -m parbic` is the `parbic` command."""

import sys

from parbic.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
