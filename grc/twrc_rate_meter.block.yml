id: twrc_rate_meter
label: Rate Meter
category: '[Two-Way Relay]/Meters'
flags: [python]

parameters:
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
  dtype: complex

outputs:
- id: reading
  domain: message
  optional: true

asserts:
- ${ window >= 0 }
- ${ coherence_frames >= 0 }
- ${ outage_rate >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.RateMeter(${frame}, ${coherence_frames}, ${outage_rate}, ${window}, delay=${delay})

documentation: |-
  Measures SINR, rate and a 95% interval from samples alone. The rate is in bits per complex
  dimension and includes the half-duplex 1/2. Its method reading() gives the result.

  Parameters:
    Window: frames in each reading; 0 reads the whole run.
    Coherence frames: 0 for a steady channel; under fading, the Fading variable's
      coherence_frames.
    Outage rate: under fading, a frame below this rate is an outage.
    Frame: the link's Frame Format; None is 1,024 symbols without pilots.
    Delay: samples by which the first input is late, as behind a filter; below 0 if it is
      early. The block warns with the right value when it finds a lag.

  Inputs:
    got: a receiver's output.
    sent: what the other terminal sent.

  Outputs:
    reading: a dictionary for each window: symbols, sinr, rate and ci95.

file_format: 1
