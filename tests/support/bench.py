"""A pipeline with no threads."""

import numpy as np

from hertzfall.server.common.supervision import Faults
from hertzfall.server.model.calibration import Corrections
from hertzfall.server.model.settings import Settings, Setup
from hertzfall.server.pipeline.capture import Capture
from hertzfall.server.pipeline.worker import Worker

from .service import Scripted


class Bench:
    """A capture and a worker that the test steps by hand."""

    def __init__(self, channels=1, **settings):
        self.capture, self.batches = Capture("s", Scripted(), Faults("s")), []
        self.worker = Worker(self.capture, Setup(Settings(**settings), Corrections()), Faults("s"))
        self.worker.consumers = (self.batches.append,)
        self.capture.open(48_000, channels)

    def write(self, samples):
        self.capture.write(np.asarray(samples, np.float32).reshape(len(samples), -1))

    def work(self):
        while self.worker.step():
            pass
