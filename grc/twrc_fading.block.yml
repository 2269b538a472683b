id: twrc_fading
label: Fading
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
- id: k_factor
  label: K factor
  dtype: real
  default: '0'
- id: doppler
  label: Doppler
  dtype: raw
  default: None
- id: seed
  label: Seed
  dtype: int
  default: '1'

value: ${ twrc.Fading(antennas, rho, k_factor, doppler, seed=seed) }

asserts:
- ${ 1 <= antennas <= 256 }
- ${ 0 <= rho <= 1 }
- ${ k_factor >= 0 }
- ${ doppler is None or 0 < doppler <= 0.5 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import twrc
  var_make: self.${id} = ${id} = twrc.Fading(${antennas}, ${rho}, ${k_factor}, ${doppler}, seed=${seed})
  callbacks:
  - self.set_${id}(twrc.Fading(${antennas}, ${rho}, ${k_factor}, ${doppler}, seed=${seed}))

documentation: |-
  A new channel for each frame, with a mean squared norm of 1.

  Parameters:
    Antennas: relay antennas, 1 to 256.
    Correlation rho: h2 = sqrt(rho) h1 + sqrt(1 - rho) w.
    K factor: line of sight over scatter, linear; 0 is Rayleigh.
    Doppler: the largest Doppler shift times a frame's duration; None for independent
      frames.
    Seed: fixes the draw.

file_format: 1
