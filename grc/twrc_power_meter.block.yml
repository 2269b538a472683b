id: twrc_power_meter
label: Power Meter
category: '[Two-Way Relay]/Meters'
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

asserts:
- ${ 1 <= antennas <= 256 }

templates:
  imports: from gnuradio import twrc
  make: twrc.PowerMeter(${antennas})

documentation: |-
  Measures the mean power of all its ports together. Its method power() gives the result.

  Parameters:
    Antennas: relay antennas, 1 to 256.

  Inputs:
    ant: the streams to measure.

file_format: 1
