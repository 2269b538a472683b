id: twrc_network_downlink
label: Network Downlink
category: '[Two-Way Relay]/Networks'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: links
  label: Channels
  dtype: int
  default: '2'
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part

inputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- label: s1_
  domain: stream
  dtype: complex
  multiplicity: ${ links }
- label: s2_
  domain: stream
  dtype: complex
  multiplicity: ${ links }

asserts:
- ${ 1 <= antennas <= 256 }
- ${ 1 <= links <= 8 }

templates:
  imports: from gnuradio import twrc
  make: twrc.NetworkDownlink(${antennas}, ${links}, ${seed})

documentation: |-
  The way back over the channels in a Network Uplink's tags, with noise of unit variance.

  Parameters:
    Antennas: relay antennas, 1 to 256.
    Channels: how many the Network Uplink has.
    Seed: a whole number repeats the run; None differs each time.

  Inputs:
    ant: what each antenna sends.

  Outputs:
    s1_: what S1 hears, in each pair or on each antenna.
    s2_: the same for S2.

file_format: 1
