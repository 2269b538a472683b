id: twrc_channel
label: Channel
category: '[Two-Way Relay]/Variables'
flags: [show_id, python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: rho
  label: Correlation rho
  dtype: real
  default: '0.5'
- id: seed
  label: Seed
  dtype: int
  default: '1'

value: ${ twrc.Channel.correlated(antennas, rho, seed) }

asserts:
- ${ 1 <= antennas <= 256 }
- ${ 0 <= rho <= 1 }
- ${ seed >= 0 }
- ${ antennas > 1 or rho == 1 }

templates:
  imports: from gnuradio import twrc
  var_make: self.${id} = ${id} = twrc.Channel.correlated(${antennas}, ${rho}, ${seed})
  callbacks:
  - self.set_${id}(twrc.Channel.correlated(${antennas}, ${rho}, ${seed}))

documentation: |-
  Random unit-norm channels with exactly the correlation asked for, the same in both
  directions.

  Parameters:
    Antennas: relay antennas, 1 to 256.
    Correlation rho: |h1^H h2|^2 over both squared norms, 0 to 1.
    Seed: fixes the draw.

file_format: 1
