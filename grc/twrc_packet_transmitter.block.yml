id: twrc_packet_transmitter
label: Packet Transmitter
category: '[Two-Way Relay]/Packets'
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
- id: pdus
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
  hide: ${ frame.modulation != 'auto' }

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
  make: twrc.PacketTransmitter(${terminal}, ${power}, ${frame})
  callbacks:
  - set_power(${power})

documentation: |-
  A Packetizer, an Encoder and a Modulator in one box.

  Parameters:
    Terminal: which terminal this block belongs to.
    Power: linear, over noise of unit variance. Live.
    Frame: the link's Frame Format, which needs a modulation.

  Inputs:
    pdus: PDUs of bytes. Up to 65,534 bytes each; a long one takes several frames. Any other
      message is dropped with a warning.
    feedback: with adaptive modulation, from this terminal's own Packet Receiver.

  Outputs:
    out: the samples sent, without end.

file_format: 1
