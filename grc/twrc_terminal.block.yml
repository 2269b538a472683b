id: twrc_terminal
label: Terminal
category: '[Two-Way Relay]/Link'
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
  default: None
- id: window
  label: Window
  dtype: int
  default: '100'
- id: count
  label: Samples
  dtype: int
  default: '0'
  hide: ${ 'none' if count else 'part' }
- id: cancel
  label: Cancel echo
  dtype: bool
  default: 'True'
  hide: part
- id: coherence_frames
  label: Coherence frames
  dtype: int
  default: '0'
  hide: ${ 'none' if coherence_frames else 'part' }
- id: delay
  label: Delay
  dtype: int
  default: '0'
  hide: ${ 'none' if delay else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

inputs:
- label: heard
  domain: stream
  dtype: complex

outputs:
- label: sent
  domain: stream
  dtype: complex
- id: reading
  domain: message
  optional: true

asserts:
- ${ terminal in (1, 2) }
- ${ power >= 0 }
- ${ min(window, count, coherence_frames, seed) >= 0 }

templates:
  imports: from gnuradio import twrc
  make: twrc.Terminal(${terminal}, ${power}, ${frame}, ${seed}, ${count}, ${window}, ${coherence_frames}, ${cancel}, ${delay})
  callbacks:
  - set_power(${power})
  - set_cancel(${cancel})

documentation: |-
  A whole terminal: it sends Gaussian symbols, cancels its own echo from what it hears, and
  measures the rate from the other terminal. Two of these and a Relay Link make a link.

  Parameters:
    Terminal: which terminal this is.
    Power: linear, over noise of unit variance. Live.
    Frame: the link's Frame Format; None is 1,024 symbols without pilots.
    Window: frames in each reading; with 0, its method reading() gives the whole run's.
    Samples: how many to send; 0 never ends.
    Cancel echo: off leaves the echo in. Live.
    Coherence frames: 0 for a steady channel; under fading, the Fading variable's
      coherence_frames.
    Delay: samples by which what it hears is late; below 0 if it is early.
    Seed: the same at both terminals, since each knows the other's symbols from it.

  Inputs:
    heard: what this terminal hears.

  Outputs:
    sent: what it sends.
    reading: a dictionary for each window: symbols, sinr, rate and ci95.

file_format: 1
