id: twrc_downlink
label: Downlink
category: '[Two-Way Relay]/Link'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: channel
  label: Channel
  dtype: raw
  default: None
  hide: part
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
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- label: s1
  domain: stream
  dtype: complex
- label: s2
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= antennas <= 256 }
- ${ channel is None or channel.antennas == antennas }
- ${ seed is None or seed >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.Downlink(${antennas}, ${channel}, ${frame}, ${seed})
  callbacks:
  - set_channel(${channel})

documentation: |-
  From the relay to both terminals, each with its own unit noise.

  Parameters:
    Antennas: relay antennas, 1 to 256.
    Channel: None follows the Uplink's tags, and so switches with it. Live.
    Frame: the link's Frame Format; None is 1,024 symbols without pilots.
    Seed: a whole number repeats the run; None differs each time.

  Inputs:
    ant: what each relay antenna sends.

  Outputs:
    s1: what S1 hears.
    s2: what S2 hears.

file_format: 1
