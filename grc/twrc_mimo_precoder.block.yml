id: twrc_mimo_precoder
label: MIMO Precoder
category: '[Two-Way Relay]/Networks'
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: raw
  default: '[twrc.Channel.correlated(seed=n) for n in (1, 2)]'
- id: p1
  label: Power of S1
  dtype: real
  default: '10'
- id: p2
  label: Power of S2
  dtype: real
  default: '10'
- id: power
  label: Relay power
  dtype: real
  default: '10'
- id: design
  label: Scheme
  dtype: string
  default: optimal
  options: [optimal, eigen, direct]
  option_labels: [Optimal, Eigen-beams, Direct]
- id: weights
  label: Weights
  dtype: raw
  default: (1, 1)
  hide: part
- id: streams
  label: Streams
  dtype: int
  default: '2'
- id: frame
  label: Frame
  dtype: raw
  default: None

inputs:
- label: s1_
  domain: stream
  dtype: complex
  multiplicity: ${ streams }
- label: s2_
  domain: stream
  dtype: complex
  multiplicity: ${ streams }

outputs:
- label: s1_
  domain: stream
  dtype: complex
  multiplicity: ${ len(channels) }
- label: s2_
  domain: stream
  dtype: complex
  multiplicity: ${ len(channels) }

asserts:
- ${ 1 <= streams <= min(len(channels), channels[0].antennas) }
- ${ min(p1, p2) >= 0 }
- ${ power > 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.MimoPrecoder(${channels}, twrc.Powers(${p1}, ${p2}, ${power}), ${design}, ${weights}, ${streams}, ${frame})

documentation: |-
  Designs both terminals' precoders and the relay's matrix together, and applies the precoders.
  The rest goes to the MIMO Relay and the MIMO Receivers in tags.

  Parameters:
    Channels: the Network Uplink's list, with an entry for each terminal antenna.
    Power of S1: S1's linear power, over noise of unit variance.
    Power of S2: S2's linear power.
    Relay power: the relay's linear power.
    Scheme: the best of several local ascents, one eigen-beam each, or direct relaying.
    Weights: of S2 to S1 and of S1 to S2, in the sum that is maximised.
    Streams: each terminal's; no more than its antennas, or the relay's.
    Frame: the link's Frame Format, without pilots; None is 1,024 symbols.

  Inputs:
    s1_: S1's symbols, with a power of 1 and a seed of their own on each port.
    s2_: S2's.

  Outputs:
    s1_: what S1's antennas send.
    s2_: what S2's send.

file_format: 1
