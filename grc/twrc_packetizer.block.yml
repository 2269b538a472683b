id: twrc_packetizer
label: Packetizer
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
- id: pdus
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ terminal in (1, 2) }
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.Packetizer(${terminal}, ${frame})

documentation: |-
  Puts each PDU in a frame with a length and a CRC-32, and sends idle frames in between.

  Parameters:
    Terminal: which terminal this block belongs to.
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    pdus: PDUs of bytes. Up to 65,534 bytes each; a long one takes several frames. Any other
      message is dropped with a warning.

  Outputs:
    out: data bits, without end.

file_format: 1
