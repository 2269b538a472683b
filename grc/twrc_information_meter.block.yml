id: twrc_information_meter
label: Information Meter
category: '[Two-Way Relay]/Meters'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: twrc.Frame(modulation='qpsk')
- id: coherence_frames
  label: Coherence frames
  dtype: int
  default: '0'
  hide: part
- id: delay
  label: Delay
  dtype: int
  default: '0'
  hide: ${ 'none' if delay else 'part' }

inputs:
- label: got
  domain: stream
  dtype: complex
- label: sent
  domain: stream
  dtype: byte

asserts:
- ${ frame.modulation != 'gaussian' }
- ${ coherence_frames >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.InformationMeter(${frame}, ${coherence_frames}, delay=${delay})

documentation: |-
  Measures the mutual information, in bits a payload symbol. Its method reading() gives that
  and its 95% interval.

  Parameters:
    Frame: the link's Frame Format, which needs a modulation.
    Coherence frames: 0 for a steady channel; under fading, the Fading variable's
      coherence_frames.
    Delay: samples by which the first input is late, as behind a filter; below 0 if it is
      early. The block warns with the right value when it finds a lag.

  Inputs:
    got: a receiver's output.
    sent: the coded bits that went into the other's Modulator.

file_format: 1
