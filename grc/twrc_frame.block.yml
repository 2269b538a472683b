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
  options: [gaussian, bpsk, qpsk, 8psk, 16qam, 64qam]
  option_labels: [Gaussian, BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM]
- id: code
  label: Code
  dtype: string
  default: none
  options: [none, conv, polar]
  option_labels: [None, Convolutional, Polar]

value: ${ twrc.Frame(length, pilots, modulation, code) }

asserts:
- ${ 16 <= length <= 4096 }
- ${ pilots % 2 == 0 and (pilots == 0 or pilots >= 4) }

templates:
  imports: from gnuradio import twrc
  var_make: self.${id} = ${id} = twrc.Frame(${length}, ${pilots}, ${modulation}, ${code})
  callbacks:
  - self.set_${id}(twrc.Frame(${length}, ${pilots}, ${modulation}, ${code}))

documentation: |-
  The format that all blocks of a link share. Without pilots they read the true channel from
  tags; with pilots they estimate it.

  Parameters:
    Payload symbols: 16 to 4,096; a power of two from 128 with a code.
    Pilots: 0, or an even number from 4; 96 suits 1,024 symbols.
    Modulation: Gray-mapped.
    Code: rate 1/2, from gr-fec.

file_format: 1
