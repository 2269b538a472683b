id: twrc_error_meter
label: Error Meter
category: '[Two-Way Relay]/Meters'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: twrc.Frame(modulation='qpsk')
- id: window
  label: Window
  dtype: int
  default: '0'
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
  dtype: byte
- label: sent
  domain: stream
  dtype: byte

outputs:
- id: reading
  domain: message
  optional: true

asserts:
- ${ frame.modulation != 'gaussian' }
- ${ window >= 0 }
- ${ coherence_frames >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.ErrorMeter(${frame}, ${coherence_frames}, ${window}, delay=${delay})

documentation: |-
  Counts bit and frame errors, with 95% intervals. Its method reading() gives the result.

  Parameters:
    Frame: the link's Frame Format, which needs a modulation.
    Window: frames in each reading; 0 reads the whole run.
    Coherence frames: 0 for a steady channel; under fading, the Fading variable's
      coherence_frames.
    Delay: bits by which the first input is late, as behind a filter; below 0 if it is
      early. The block warns with the right value when it finds a lag.

  Inputs:
    got: the decoded bits.
    sent: the bits that the other terminal sent.

  Outputs:
    reading: a dictionary for each window: counts, ber, fer, bler and their intervals.

file_format: 1
