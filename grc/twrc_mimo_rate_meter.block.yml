id: twrc_mimo_rate_meter
label: MIMO Rate Meter
category: '[Two-Way Relay]/Networks'
flags: [python]

parameters:
- id: antennas
  label: Terminal antennas
  dtype: int
  default: '2'
- id: streams
  label: Streams
  dtype: int
  default: '2'
- id: window
  label: Window
  dtype: int
  default: '0'
- id: coherence_frames
  label: Coherence frames
  dtype: int
  default: '0'
  hide: part
- id: outage_rate
  label: Outage rate
  dtype: real
  default: '0.5'
  hide: part
- id: frame
  label: Frame
  dtype: raw
  default: None

inputs:
- label: got
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- label: sent
  domain: stream
  dtype: complex
  multiplicity: ${ streams }

outputs:
- id: reading
  domain: message
  optional: true

asserts:
- ${ 1 <= streams <= antennas <= 8 }
- ${ window >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.MimoRateMeter(${antennas}, ${streams}, ${frame}, ${coherence_frames}, ${outage_rate}, ${window})

documentation: |-
  Measures the rate of all streams together from sample covariances, in bits per complex
  dimension with the half-duplex 1/2. Its method reading() gives the result.

  Parameters:
    Terminal antennas: 1 to 8.
    Streams: each terminal's, as at the MIMO Precoder.
    Window: frames in each reading; 0 reads the whole run.
    Coherence frames: 0 for a steady channel; under fading, the Fading variable's
      coherence_frames.
    Outage rate: under fading, a frame below this rate is an outage.
    Frame: the link's Frame Format, without pilots; None is 1,024 symbols.

  Inputs:
    got: a MIMO Receiver's outputs.
    sent: the other terminal's Gaussian streams.

  Outputs:
    reading: a dictionary for each window, as the Rate Meter's.

file_format: 1
