id: twrc_decoder
label: Decoder
category: '[Two-Way Relay]/Bits'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: twrc.Frame(modulation='qpsk')

inputs:
- label: llr
  domain: stream
  dtype: float

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.Decoder(${frame})

documentation: |-
  Decodes the frame's code, or decides by sign if it has none.

  Parameters:
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    llr: likelihood ratios.

  Outputs:
    out: data bits, one a byte.

file_format: 1
