id: twrc_anc_receiver
label: ANC Receiver
category: '[Two-Way Relay]/Link'
flags: [python]

parameters:
- id: terminal
  label: Terminal
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [S1, S2]
- id: cancel
  label: Cancel echo
  dtype: bool
  default: 'True'
- id: frame
  label: Frame
  dtype: raw
  default: None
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
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ terminal in (1, 2) }

templates:
  imports: from gnuradio import twrc
  make: twrc.AncReceiver(${terminal}, ${frame}, ${cancel}, delay=${delay})
  callbacks:
  - set_cancel(${cancel})

documentation: |-
  Subtracts the terminal's own echo and scales the other's symbols to unit energy. It takes
  the gains from the relay's tags or, with pilots, estimates them.

  Parameters:
    Terminal: which terminal this block belongs to.
    Cancel echo: off leaves the echo in. Live.
    Frame: the link's Frame Format; None is 1,024 symbols without pilots.
    Delay: samples by which the first input is late, as behind a filter; below 0 if it is
      early. The block warns with the right value when it finds a lag.

  Inputs:
    heard: what this terminal hears.
    own: what this terminal sent.

  Outputs:
    out: the other's symbols, with the pilots in place.

file_format: 1
