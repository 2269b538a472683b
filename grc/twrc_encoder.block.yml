id: twrc_encoder
label: Encoder
category: '[Two-Way Relay]/Bits'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: twrc.Frame(modulation='qpsk')

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.Encoder(${frame})

documentation: |-
  Applies the frame's code.

  Parameters:
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    in: data bits, one a byte.

  Outputs:
    out: coded bits, one a byte.

file_format: 1
