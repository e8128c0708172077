"""`python -m rdv` is the `rdv` command, with this interpreter for agents in Python."""

import os
import sys

from rdv._process import binary, environment

if __name__ == "__main__":
    os.execve(binary(), ["rdv", *sys.argv[1:]], environment())
