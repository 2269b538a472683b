id: twrc_modulator
label: Modulator
category: '[Two-Way Relay]/Bits'
flags: [python]

parameters:
- id: terminal
  label: Terminal
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [S1, S2]
- id: power
  label: Power
  dtype: real
  default: '10'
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
  dtype: complex

asserts:
- ${ terminal in (1, 2) }
- ${ power >= 0 }
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.Modulator(${terminal}, ${power}, ${frame})
  callbacks:
  - set_power(${power})

documentation: |-
  Interleaves coded bits, maps them and adds the pilots.

  Parameters:
    Terminal: which terminal this block belongs to.
    Power: linear, over noise of unit variance. Live.
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    in: coded bits, one a byte.

  Outputs:
    out: the samples sent, tagged with their power.

file_format: 1
