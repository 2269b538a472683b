id: twrc_log
label: Log
category: '[Two-Way Relay]/Displays'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: ''
  hide: ${ 'none' if path else 'part' }
- id: quiet
  label: Quiet
  dtype: bool
  default: 'False'
  hide: part

inputs:
- id: s1
  domain: message
  optional: true
- id: relay
  domain: message
  optional: true
- id: s2
  domain: message
  optional: true

templates:
  imports: from gnuradio import twrc
  make: twrc.Log(${path}, ${quiet})

documentation: |-
  Prints meters' readings, the relay's reports and received packets, a line each. A packet
  shows as text where it is text. A meter sends readings only if its window is above 0.

  Parameters:
    File: every message is also appended to it, as a line of JSON; empty for none.
    Quiet: print nothing, and only write the file.

  Inputs:
    s1: readings or packets at S1.
    relay: the relay's reports, of which at most one a second is printed.
    s2: readings or packets at S2.

file_format: 1
