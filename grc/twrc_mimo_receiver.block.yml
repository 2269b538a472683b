id: twrc_mimo_receiver
label: MIMO Receiver
category: '[Two-Way Relay]/Networks'
flags: [python]

parameters:
- id: terminal
  label: Terminal
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [S1, S2]
- id: antennas
  label: Terminal antennas
  dtype: int
  default: '2'
- id: streams
  label: Streams
  dtype: int
  default: '2'

inputs:
- label: heard
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- label: own
  domain: stream
  dtype: complex
  multiplicity: ${ streams }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ 1 <= streams <= antennas <= 8 }

templates:
  imports: from gnuradio import twrc
  make: twrc.MimoReceiver(${terminal}, ${antennas}, ${streams})

documentation: |-
  Subtracts a terminal's own echo from each of its antennas.

  Parameters:
    Terminal: which terminal this block belongs to.
    Terminal antennas: 1 to 8.
    Streams: each terminal's, as at the MIMO Precoder.

  Inputs:
    heard: what each antenna hears.
    own: this terminal's streams, as they enter the precoder.

  Outputs:
    out: each antenna without the echo.

file_format: 1
