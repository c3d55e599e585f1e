"""The driver, a scratch folder, and a model written out as AMPL does."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

DRIVER = Path(os.environ["VINEQ_AMPL"]).absolute()

# x >= 0 complements x^2 + y - 5, and y >= 0 complements y + x + 3, so x = sqrt(5) and y = 0.
# The second row is linear: ASL moves its constant into the row's bounds.
MODEL = """g3 1 1 0
 2 2 0 0 0
 1 0 1 1 0 0
 0 0
 1 0 0
 0 0 0 1
 0 0 0 0 0
 4 0
 6 5
 0 0 0 0 0
C0
o0
o5
v0
n2
n-5
C1
n3
x1
0 1
r
5 1 1
5 1 2
b
2 0
2 0
k1
2
J0 2
0 0
1 1
J1 2
0 1
1 1.0
"""


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.write(MODEL)

    def write(self, text, name="model.nl"):
        (self.folder / name).write_text(text)

    def edit(self, old, new):
        self.assertIn(old, MODEL)
        self.write(MODEL.replace(old, new, 1))

    def expect(self, code, words, *arguments, **environment):
        """Runs the driver, and checks its exit code and its output."""
        inherited = {k: v for k, v in os.environ.items() if not k.endswith("_options")}
        done = subprocess.run(
            [DRIVER, *arguments],
            cwd=self.folder,
            env=inherited | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=60,
            check=False,
        )
        self.assertEqual(done.returncode, code, done.stdout)
        self.assertIn(words, done.stdout)
        return done.stdout
