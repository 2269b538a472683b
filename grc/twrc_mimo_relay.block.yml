id: twrc_mimo_relay
label: MIMO Relay
category: '[Two-Way Relay]/Networks'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'

inputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 256 }

templates:
  imports: from gnuradio import twrc
  make: twrc.MimoRelay(${antennas})

documentation: |-
  Applies the matrix in a MIMO Precoder's tags, between a Network Uplink and a Network Downlink.

  Parameters:
    Antennas: relay antennas, 1 to 256.

  Inputs:
    ant: what each antenna hears.

  Outputs:
    ant: what each antenna sends.

file_format: 1
