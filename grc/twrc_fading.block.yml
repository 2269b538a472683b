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
- id: gain
  label: Mean squared norm
  dtype: real
  default: '1'
- id: relay_delay
  label: Relay delay
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '1'

value: ${ twrc.Fading(antennas, rho, k_factor, doppler, gain, seed, relay_delay) }

asserts:
- ${ 1 <= antennas <= 256 }
- ${ 0 <= rho <= 1 }
- ${ k_factor >= 0 }
- ${ doppler is None or 0 < doppler <= 0.5 }
- ${ gain > 0 }
- ${ relay_delay >= 0 and (doppler is not None or relay_delay % 1 == 0) }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import twrc
  var_make: self.${id} = ${id} = twrc.Fading(${antennas}, ${rho}, ${k_factor}, ${doppler}, ${gain}, ${seed}, ${relay_delay})
  callbacks:
  - self.set_${id}(twrc.Fading(${antennas}, ${rho}, ${k_factor}, ${doppler}, ${gain}, ${seed}, ${relay_delay}))

documentation: |-
  A new channel for each frame. For i.i.d. CN(0, 1) entries, set rho to 0 and the mean squared
  norm to the number of antennas.

  Parameters:
    Antennas: relay antennas, 1 to 256.
    Correlation rho: h2 = sqrt(rho) h1 + sqrt(1 - rho) w.
    K factor: line of sight over scatter, linear; 0 is Rayleigh.
    Doppler: the largest Doppler shift times a frame's duration; None for independent
      frames.
    Mean squared norm: of each terminal's vector, over all antennas together.
    Relay delay: frames by which the downlink is later than the uplink that the relay designed
      for; a fraction needs Doppler.
    Seed: fixes the draw.

file_format: 1
