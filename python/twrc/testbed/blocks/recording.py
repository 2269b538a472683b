"""A radio's samples into a SigMF recording, and out of one."""

from twrc.blocks import tags
from twrc.blocks.base import COMPLEX, DONE, Block, Streams, SyncBlock
from twrc.testbed.blocks.radio_tags import RX_TIME, Clock, TimedInput, TimedStream
from twrc.testbed.phy.waveform import Burst
from twrc.testbed.recordings import Recording, RecordingWriter


class Recorder(SyncBlock):
    """Sits in the stream, so that the recording has every sample that the node has seen."""

    def __init__(self, writer: RecordingWriter, antennas: int, sample_rate: float) -> None:
        super().__init__([COMPLEX] * antennas, [COMPLEX] * antennas)
        self._writer, self._input = writer, TimedInput(Clock(sample_rate, relative=True))

    def process(self, inputs: Streams, outputs: Streams) -> int:
        count = len(outputs[0])
        for piece in self._input.pieces(self, inputs, count):
            self._writer.write(*piece)
        for stream, out in zip(inputs, outputs, strict=True):
            out[:] = stream
        tags.forward(self, RX_TIME, count)
        return count


class Replayer(Block):
    def __init__(self, recording: Recording) -> None:
        super().__init__([], [COMPLEX] * recording.antennas)
        self._recording, self._output = recording, TimedStream(Clock(recording.sample_rate))
        self._place = self._number = 0

    def advance(self, inputs: Streams, outputs: Streams) -> int:
        recording, place = self._recording, self._place
        if place >= recording.length:
            return DONE
        self._number = recording.captures.get(place, self._number)
        ends = (start for start in (*recording.captures, recording.length) if start > place)
        count = min(min(ends) - place, len(outputs[0]))
        self._output.waiting.append(Burst(self._number, recording.read(place, count)))
        self._place, self._number = place + count, self._number + count
        return self._output.write(self, outputs)
