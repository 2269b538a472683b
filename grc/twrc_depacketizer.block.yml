id: twrc_depacketizer
label: Depacketizer
category: '[Two-Way Relay]/Packets'
flags: [python]

parameters:
- id: terminal
  label: Terminal
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [S1, S2]
- id: frame
  label: Frame
  dtype: raw
  default: twrc.Frame(modulation='qpsk')

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- id: pdus
  domain: message
  optional: true

asserts:
- ${ terminal in (1, 2) }
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.Depacketizer(${terminal}, ${frame})

documentation: |-
  Takes packets out of frames, and drops damaged ones.

  Parameters:
    Terminal: which terminal this block belongs to.
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    in: decoded bits.

  Outputs:
    pdus: the other terminal's packets whose CRC holds.

file_format: 1
