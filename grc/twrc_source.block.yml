id: twrc_source
label: Gaussian Source
category: '[Two-Way Relay]/Link'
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
  default: None
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
- id: count
  label: Samples
  dtype: int
  default: '0'
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ terminal in (1, 2) }
- ${ power >= 0 }
- ${ seed is None or seed >= 0 }
- ${ count >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.Source(${terminal}, ${power}, ${frame}, ${seed}, ${count})
  callbacks:
  - set_power(${power})

documentation: |-
  A terminal's Gaussian codebook, after the frame's pilots if it has any.

  Parameters:
    Terminal: which terminal this block belongs to.
    Power: linear, over noise of unit variance. Live.
    Frame: the link's Frame Format; None is 1,024 symbols without pilots.
    Seed: a whole number repeats the run; None differs each time.
    Samples: ends the stream after this many; 0 never does.

  Outputs:
    out: the samples sent, tagged with their power.

file_format: 1
