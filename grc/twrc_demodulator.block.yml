id: twrc_demodulator
label: Demodulator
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
  dtype: complex

outputs:
- label: llr
  domain: stream
  dtype: float

asserts:
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.Demodulator(${frame})

documentation: |-
  Makes soft decisions on the payload, with the noise level in the receiver's tags.

  Parameters:
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    in: a receiver's output.

  Outputs:
    llr: max-log likelihood ratios, positive for 1.

file_format: 1
