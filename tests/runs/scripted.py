"""A plug-in solver that misbehaves on request, and keeps a diary of its starts."""

import itertools
import math
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import varexp


@varexp.register("solver", "scripted")
@dataclass(frozen=True)
class Scripted:
    """Chambolle–Pock, after a pause or a mishap. The mishap stops once `folder` holds a file named `cured`."""

    act: str = "solve"
    pause: float = 0.0
    folder: str | None = None

    def iterate(self, problem, start):
        folder = Path(self.folder) if self.folder else None
        began = time.time()
        time.sleep(self.pause)
        if folder:
            with (folder / "diary").open("a") as diary:
                diary.write(f"{os.getpid()} {began} {time.time()}\n")
        act = "solve" if folder and (folder / "cured").exists() else self.act
        if act == "raise":
            raise ArithmeticError("as scripted")
        if act == "die_once":
            (folder / "cured").touch()
        if act in ("die", "die_once"):
            os.kill(os.getpid(), signal.SIGKILL)
        if act == "diverge":
            return itertools.repeat(varexp.State(start.x * math.nan, start.y))
        if act == "hang":
            time.sleep(600)
        while act == "spin" or (act == "wait" and not (folder / "cured").exists()):
            time.sleep(0.01)
        return varexp.build("solver", "cp").iterate(problem, start)
