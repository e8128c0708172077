"""A service beside a node. It writes a new reading ten times a second."""

import os
import random
import time
from pathlib import Path

node, draft = os.environ["RDV_NODE"], Path("/out/draft")
print(f"measuring at {node}", flush=True)
while True:
    draft.write_text(f"{node} {random.uniform(15, 25):.2f}")
    # By a rename, so that no agent reads half a file.
    draft.rename("/out/temperature")
    time.sleep(0.1)
