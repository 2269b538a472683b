id: twrc_frame
label: Frame Format
category: '[Two-Way Relay]/Variables'
flags: [show_id, python]

parameters:
- id: length
  label: Payload symbols
  dtype: int
  default: '1024'
- id: pilots
  label: Pilots
  dtype: int
  default: '0'
- id: modulation
  label: Modulation
  dtype: string
  default: gaussian
  options: [gaussian, bpsk, qpsk, 8psk, 16qam, 64qam, 256qam, 1024qam, 4096qam, auto]
  option_labels: [Gaussian, BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM, 4096-QAM, Adaptive]
- id: code
  label: Code
  dtype: string
  default: none
  options: [none, conv, polar, ldpc]
  option_labels: [None, Convolutional, Polar, 5G LDPC]
- id: code_rate
  label: Code rate
  dtype: raw
  default: None
  hide: ${ 'none' if code == 'ldpc' and modulation != 'auto' else 'part' }
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '1'
  hide: ${ 'none' if subcarriers > 1 else 'part' }
- id: cyclic_prefix
  label: Cyclic prefix
  dtype: int
  default: '0'
  hide: ${ 'none' if subcarriers > 1 else 'part' }
- id: spacing_hz
  label: Subcarrier spacing
  dtype: real
  default: '30e3'
  hide: ${ 'none' if subcarriers > 1 else 'part' }
- id: shaping
  label: Shaping
  dtype: bool
  default: 'False'
  hide: ${ 'none' if shaping else 'part' }

value: ${ twrc.Frame(length, pilots, modulation, code, code_rate, subcarriers, cyclic_prefix, spacing_hz, shaping) }

asserts:
- ${ 1 <= subcarriers <= 4096 }
- ${ 16 * subcarriers <= length <= (8192 if subcarriers == 1 else 2**18) }
- ${ length % subcarriers == 0 and pilots % (2 * subcarriers) == 0 }
- ${ pilots % 2 == 0 and (pilots == 0 or pilots >= 4) }

templates:
  imports: from gnuradio import twrc
  var_make: self.${id} = ${id} = twrc.Frame(${length}, ${pilots}, ${modulation}, ${code}, ${code_rate}, ${subcarriers}, ${cyclic_prefix}, ${spacing_hz}, ${shaping})
  callbacks:
  - self.set_${id}(twrc.Frame(${length}, ${pilots}, ${modulation}, ${code}, ${code_rate}, ${subcarriers}, ${cyclic_prefix}, ${spacing_hz}, ${shaping}))

documentation: |-
  The format that all blocks of a link share. Without pilots they read the true channel from
  tags; with pilots they estimate it.

  Parameters:
    Payload symbols: 16 to 8,192; from 128 with the convolutional code, and a power of two too with the polar code.
    Pilots: 0, or an even number from 4; 96 suits 1,024 symbols.
    Modulation: Gray-mapped. Adaptive picks it and the code rate for each frame; that takes
      the LDPC code, pilots, and the Packet Transmitter and Receiver.
    Code: the first two have rate 1/2, and come from gr-fec.
    Code rate: of the LDPC code, from 0.029 to 0.93; None is 1/2.
    Subcarriers: 1 is a flat link, and 2 to 4,096 is OFDM. The payload is then 16 or more whole
      OFDM symbols, up to 262,144 symbols in all, and the pilots are 0, 4, 6... OFDM symbols.
    Cyclic prefix: samples before each OFDM symbol.
    Subcarrier spacing: in Hz. It turns a Multipath's delays into samples.
    Shaping: probabilistic amplitude shaping of 16-QAM and up, with the LDPC code.

file_format: 1
