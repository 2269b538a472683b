id: twrc_network_uplink
label: Network Uplink
category: '[Two-Way Relay]/Networks'
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: raw
  default: '[twrc.Channel.correlated(seed=n) for n in (1, 2)]'
- id: frame
  label: Frame
  dtype: raw
  default: None
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part

inputs:
- label: s1_
  domain: stream
  dtype: complex
  multiplicity: ${ len(channels) }
- label: s2_
  domain: stream
  dtype: complex
  multiplicity: ${ len(channels) }

outputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ channels[0].antennas }

asserts:
- ${ 1 <= len(channels) <= 8 }

templates:
  imports: from gnuradio import twrc
  make: twrc.NetworkUplink(${channels}, ${frame}, ${seed})

documentation: |-
  The uplink of several pairs, or of two terminals with several antennas, with noise of unit
  variance. Its channels go forward in tags.

  Parameters:
    Channels: a list of 1 to 8 Channel or Fading variables with different seeds: one for each
      pair, or for each antenna of two terminals.
    Frame: the link's Frame Format, without pilots; None is 1,024 symbols.
    Seed: a whole number repeats the run; None differs each time.

  Inputs:
    s1_: what S1 sends, in each pair or on each antenna.
    s2_: the same for S2.

  Outputs:
    ant: what each relay antenna hears.

file_format: 1
