id: twrc_packet_receiver
label: Packet Receiver
category: '[Two-Way Relay]/Packets'
flags: [python]

parameters:
- id: terminal
  label: Terminal
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [S1, S2]
- id: frame
  label: Frame
  dtype: raw
  default: twrc.Frame(modulation='qpsk')
- id: delay
  label: Delay
  dtype: int
  default: '0'
  hide: ${ 'none' if delay else 'part' }

inputs:
- label: heard
  domain: stream
  dtype: complex
- label: own
  domain: stream
  dtype: complex

outputs:
- id: pdus
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
  hide: ${ frame.modulation != 'auto' }

asserts:
- ${ terminal in (1, 2) }
- ${ frame.modulation != 'gaussian' }

templates:
  imports: from gnuradio import twrc
  make: twrc.PacketReceiver(${terminal}, ${frame}, delay=${delay})

documentation: |-
  An ANC Receiver, a Demodulator, a Decoder and a Depacketizer in one box.

  Parameters:
    Terminal: which terminal this block belongs to.
    Frame: the link's Frame Format, which needs a modulation.
    Delay: samples by which the first input is late, as behind a filter; below 0 if it is
      early. The block warns with the right value when it finds a lag.

  Inputs:
    heard: what this terminal hears.
    own: what this terminal sent.

  Outputs:
    pdus: the other terminal's packets whose CRC holds.
    feedback: with adaptive modulation, to this terminal's own Packet Transmitter.

file_format: 1
