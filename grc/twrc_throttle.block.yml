id: twrc_throttle
label: Pace
category: '[Two-Way Relay]/Link'
flags: [throttle, python]

parameters:
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '200e3'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import blocks
  make: blocks.throttle(gr.sizeof_gr_complex, ${sample_rate})
  callbacks:
  - set_sample_rate(${sample_rate})

documentation: |-
  GNU Radio's own throttle, under one name in every 3.10 release. Companion's older Throttle
  block is deprecated in later releases, and the newer one is missing in earlier ones.

  Parameters:
    Sample rate: the most samples a second.

  Inputs:
    in: any complex stream.

  Outputs:
    out: the same samples.

file_format: 1
