id: twrc_air_radio
label: Air Radio
category: '[Two-Way Relay]/Testbed'
flags: [python]

parameters:
- id: node
  label: Node
  dtype: string
  default: s1
  options: [s1, s2, relay]
  option_labels: [S1, S2, Relay]
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: address
  label: Address
  dtype: string
  default: 127.0.0.1:52100
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 1e6

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- id: clock
  domain: message
  optional: true

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 8 }
- ${ sample_rate > 0 }
- ${ node == 'relay' or antennas == 1 }

templates:
  imports: from gnuradio import twrc
  make: twrc.AirRadio(${node}, ${antennas}, ${address}, ${sample_rate})

documentation: |-
  Stands in for a USRP source and sink, by talking to `twrc testbed air`.

  Parameters:
    Node: whose radio this is.
    Antennas: 1 to 8.
    Address: where the air listens.
    Sample rate: the radio's, in samples a second.

  Inputs:
    tx: the node's bursts.
    clock: the node's clock port, so that the air waits for the node.

  Outputs:
    rx: what the node hears.

file_format: 1
