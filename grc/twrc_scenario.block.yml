# Made by gr-twrc/scenario_block.py.
id: twrc_scenario
label: Scenario
category: '[Two-Way Relay]/Variables'
flags: [show_id, python]
parameters:
- {id: antennas, label: antennas, category: General, dtype: raw, default: None, hide: '${ ''none'' if
    True else ''part'' }'}
- {id: rho, label: rho, category: Channel, dtype: raw, default: None, hide: '${ ''none'' if rho != None
    else ''part'' }'}
- {id: channel, label: channel, category: Channel, dtype: raw, default: None, hide: '${ ''none'' if channel
    != None else ''part'' }'}
- {id: antenna_axis, label: antenna_axis, category: Channel, dtype: raw, default: None, hide: '${ ''none''
    if antenna_axis != None else ''part'' }'}
- id: normalise
  label: normalise
  category: Channel
  dtype: raw
  default: '''none'''
  options: ['''none''', '''mean''', '''each''']
  option_labels: [none, mean, each]
  hide: ${ 'none' if normalise != 'none' else 'part' }
- {id: array_gain, label: array_gain, category: Channel, dtype: bool, default: 'False', hide: '${ ''none''
    if array_gain != False else ''part'' }'}
- {id: snr_db, label: snr_db, category: General, dtype: raw, default: '10.0', hide: '${ ''none'' if True
    else ''part'' }'}
- {id: p1_db, label: p1_db, category: General, dtype: raw, default: None, hide: '${ ''none'' if p1_db
    != None else ''part'' }'}
- {id: p2_db, label: p2_db, category: General, dtype: raw, default: None, hide: '${ ''none'' if p2_db
    != None else ''part'' }'}
- {id: relay_db, label: relay_db, category: General, dtype: raw, default: None, hide: '${ ''none'' if
    relay_db != None else ''part'' }'}
- id: scheme
  label: scheme
  category: Relaying
  dtype: raw
  default: '''optimal'''
  options: ['''optimal''', '''mr''', '''zf''', '''direct''', '''plain-mr''', '''plain-zf''', '''eigen''',
    '''select''', '''common''', '''turns''']
  option_labels: [optimal, mr, zf, direct, plain-mr, plain-zf, eigen, select, common, turns]
  hide: ${ 'none' if True else 'part' }
- {id: alpha, label: alpha, category: Relaying, dtype: raw, default: '0.5', hide: '${ ''none'' if alpha
    != 0.5 else ''part'' }'}
- {id: cancel, label: cancel, category: Relaying, dtype: bool, default: 'True', hide: '${ ''none'' if
    cancel != True else ''part'' }'}
- id: protocol
  label: protocol
  category: Relaying
  dtype: raw
  default: '''anc'''
  options: ['''anc''', '''oneway''', '''xor''', '''df''', '''pnc''', '''hybrid''', '''routing''']
  option_labels: [anc, oneway, xor, df, pnc, hybrid, routing]
  hide: ${ 'none' if protocol != 'anc' else 'part' }
- id: modulation
  label: modulation
  category: Modem
  dtype: raw
  default: '''gaussian'''
  options: ['''gaussian''', '''bpsk''', '''qpsk''', '''8psk''', '''16qam''', '''64qam''', '''256qam''',
    '''1024qam''', '''4096qam''', '''auto''']
  option_labels: [gaussian, bpsk, qpsk, 8psk, 16qam, 64qam, 256qam, 1024qam, 4096qam, auto]
  hide: ${ 'none' if modulation != 'gaussian' else 'part' }
- id: code
  label: code
  category: Modem
  dtype: raw
  default: '''none'''
  options: ['''none''', '''conv''', '''polar''', '''ldpc''']
  option_labels: [none, conv, polar, ldpc]
  hide: ${ 'none' if code != 'none' else 'part' }
- id: csi
  label: csi
  category: Modem
  dtype: raw
  default: '''perfect'''
  options: ['''perfect''', '''pilots''']
  option_labels: [perfect, pilots]
  hide: ${ 'none' if csi != 'perfect' else 'part' }
- {id: pilots, label: pilots, category: Modem, dtype: raw, default: None, hide: '${ ''none'' if pilots
    != None else ''part'' }'}
- {id: frame_length, label: frame_length, category: Modem, dtype: raw, default: '1024', hide: '${ ''none''
    if frame_length != 1024 else ''part'' }'}
- id: fading
  label: fading
  category: Channel
  dtype: raw
  default: '''none'''
  options: ['''none''', '''rayleigh''', '''rician''', '''iid''', '''nakagami''', '''tdl-a''', '''tdl-b''',
    '''tdl-c''', '''tdl-d''', '''tdl-e''']
  option_labels: [none, rayleigh, rician, iid, nakagami, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e]
  hide: ${ 'none' if fading != 'none' else 'part' }
- {id: k_factor_db, label: k_factor_db, category: Channel, dtype: raw, default: '6.0', hide: '${ ''none''
    if k_factor_db != 6.0 else ''part'' }'}
- {id: doppler, label: doppler, category: Channel, dtype: raw, default: None, hide: '${ ''none'' if doppler
    != None else ''part'' }'}
- {id: outage_rate, label: outage_rate, category: Run, dtype: raw, default: '0.5', hide: '${ ''none''
    if outage_rate != 0.5 else ''part'' }'}
- {id: symbols, label: symbols, category: Run, dtype: raw, default: '1000000000000', hide: '${ ''none''
    if symbols != 1000000000000 else ''part'' }'}
- {id: seed, label: seed, category: General, dtype: raw, default: '1', hide: '${ ''none'' if seed != 1
    else ''part'' }'}
- id: objective
  label: objective
  category: Relaying
  dtype: raw
  default: '''profile'''
  options: ['''profile''', '''sum''', '''mean''']
  option_labels: [profile, sum, mean]
  hide: ${ 'none' if objective != 'profile' else 'part' }
- {id: relay_delay, label: relay_delay, category: Channel, dtype: raw, default: '0.0', hide: '${ ''none''
    if relay_delay != 0.0 else ''part'' }'}
- {id: equal_energy, label: equal_energy, category: Relaying, dtype: bool, default: 'False', hide: '${
    ''none'' if equal_energy != False else ''part'' }'}
- {id: code_rate, label: code_rate, category: Modem, dtype: raw, default: None, hide: '${ ''none'' if
    code_rate != None else ''part'' }'}
- {id: variable, label: variable, category: Channel, dtype: raw, default: None, hide: '${ ''none'' if
    variable != None else ''part'' }'}
- {id: axes, label: axes, category: Channel, dtype: raw, default: None, hide: '${ ''none'' if axes !=
    None else ''part'' }'}
- {id: users, label: users, category: Channel, dtype: raw, default: None, hide: '${ ''none'' if users
    != None else ''part'' }'}
- {id: skip_empty, label: skip_empty, category: Channel, dtype: bool, default: 'False', hide: '${ ''none''
    if skip_empty != False else ''part'' }'}
- {id: per_antenna, label: per_antenna, category: Relaying, dtype: raw, default: 'False', hide: '${ ''none''
    if per_antenna != False else ''part'' }'}
- {id: pairs, label: pairs, category: General, dtype: raw, default: '1', hide: '${ ''none'' if True else
    ''part'' }'}
- {id: terminal_antennas, label: terminal_antennas, category: General, dtype: raw, default: '1', hide: '${
    ''none'' if True else ''part'' }'}
- {id: streams, label: streams, category: General, dtype: raw, default: None, hide: '${ ''none'' if streams
    != None else ''part'' }'}
- {id: strategies, label: strategies, category: Run, dtype: bool, default: 'False', hide: '${ ''none''
    if strategies != False else ''part'' }'}
- {id: relays, label: relays, category: General, dtype: raw, default: '1', hide: '${ ''none'' if relays
    != 1 else ''part'' }'}
- {id: power_budget_db, label: power_budget_db, category: General, dtype: raw, default: None, hide: '${
    ''none'' if power_budget_db != None else ''part'' }'}
- {id: nakagami_m, label: nakagami_m, category: Channel, dtype: raw, default: '2.0', hide: '${ ''none''
    if nakagami_m != 2.0 else ''part'' }'}
- {id: gain1_db, label: gain1_db, category: Channel, dtype: raw, default: '0.0', hide: '${ ''none'' if
    gain1_db != 0.0 else ''part'' }'}
- {id: gain2_db, label: gain2_db, category: Channel, dtype: raw, default: '0.0', hide: '${ ''none'' if
    gain2_db != 0.0 else ''part'' }'}
- {id: relay_position, label: relay_position, category: Channel, dtype: raw, default: None, hide: '${
    ''none'' if relay_position != None else ''part'' }'}
- {id: path_loss_exponent, label: path_loss_exponent, category: Channel, dtype: raw, default: '3.0', hide: '${
    ''none'' if path_loss_exponent != 3.0 else ''part'' }'}
- {id: evm, label: evm, category: Hardware, dtype: raw, default: '0.0', hide: '${ ''none'' if evm != 0.0
    else ''part'' }'}
- {id: terminal_evm, label: terminal_evm, category: Hardware, dtype: raw, default: '0.0', hide: '${ ''none''
    if terminal_evm != 0.0 else ''part'' }'}
- id: duplex
  label: duplex
  category: Hardware
  dtype: raw
  default: '''half'''
  options: ['''half''', '''full''']
  option_labels: [half, full]
  hide: ${ 'none' if duplex != 'half' else 'part' }
- {id: self_interference_db, label: self_interference_db, category: Hardware, dtype: raw, default: None,
  hide: '${ ''none'' if self_interference_db != None else ''part'' }'}
- {id: csi_error, label: csi_error, category: Modem, dtype: raw, default: '0.0', hide: '${ ''none'' if
    csi_error != 0.0 else ''part'' }'}
- {id: per_relay, label: per_relay, category: Relaying, dtype: raw, default: 'False', hide: '${ ''none''
    if per_relay != False else ''part'' }'}
- id: relay_gain
  label: relay_gain
  category: Relaying
  dtype: raw
  default: '''variable'''
  options: ['''variable''', '''fixed''']
  option_labels: [variable, fixed]
  hide: ${ 'none' if relay_gain != 'variable' else 'part' }
- {id: subcarriers, label: subcarriers, category: Wideband, dtype: raw, default: None, hide: '${ ''none''
    if subcarriers != None else ''part'' }'}
- {id: spacing_hz, label: spacing_hz, category: Wideband, dtype: raw, default: '30000.0', hide: '${ ''none''
    if spacing_hz != 30000.0 else ''part'' }'}
- {id: cyclic_prefix, label: cyclic_prefix, category: Wideband, dtype: raw, default: None, hide: '${ ''none''
    if cyclic_prefix != None else ''part'' }'}
- {id: path_delays, label: path_delays, category: Wideband, dtype: raw, default: None, hide: '${ ''none''
    if path_delays != None else ''part'' }'}
- {id: delay_spread_ns, label: delay_spread_ns, category: Channel, dtype: raw, default: '300.0', hide: '${
    ''none'' if delay_spread_ns != 300.0 else ''part'' }'}
- {id: shaping, label: shaping, category: Modem, dtype: bool, default: 'False', hide: '${ ''none'' if
    shaping != False else ''part'' }'}
- {id: system, label: system, category: System, dtype: raw, default: None, hide: '${ ''none'' if system
    != None else ''part'' }'}
- {id: parameters, label: parameters, category: System, dtype: raw, default: '{}', hide: '${ ''none''
    if parameters else ''part'' }'}
value: ${ twrc.Scenario(antennas=antennas, rho=rho, channel=channel, antenna_axis=antenna_axis, normalise=normalise,
  array_gain=array_gain, snr_db=snr_db, p1_db=p1_db, p2_db=p2_db, relay_db=relay_db, scheme=scheme, alpha=alpha,
  cancel=cancel, protocol=protocol, modulation=modulation, code=code, csi=csi, pilots=pilots, frame_length=frame_length,
  fading=fading, k_factor_db=k_factor_db, doppler=doppler, outage_rate=outage_rate, symbols=symbols, seed=seed,
  objective=objective, relay_delay=relay_delay, equal_energy=equal_energy, code_rate=code_rate, variable=variable,
  axes=axes, users=users, skip_empty=skip_empty, per_antenna=per_antenna, pairs=pairs, terminal_antennas=terminal_antennas,
  streams=streams, strategies=strategies, relays=relays, power_budget_db=power_budget_db, nakagami_m=nakagami_m,
  gain1_db=gain1_db, gain2_db=gain2_db, relay_position=relay_position, path_loss_exponent=path_loss_exponent,
  evm=evm, terminal_evm=terminal_evm, duplex=duplex, self_interference_db=self_interference_db, csi_error=csi_error,
  per_relay=per_relay, relay_gain=relay_gain, subcarriers=subcarriers, spacing_hz=spacing_hz, cyclic_prefix=cyclic_prefix,
  path_delays=path_delays, delay_spread_ns=delay_spread_ns, shaping=shaping, system=system, **parameters)
  }
templates:
  imports: from gnuradio import twrc
  var_make: 'self.${id} = ${id} = twrc.Scenario(**{''antennas'': ${antennas}, ''rho'': ${rho}, ''channel'':
    ${channel}, ''antenna_axis'': ${antenna_axis}, ''normalise'': ${normalise}, ''array_gain'': ${array_gain},
    ''snr_db'': ${snr_db}, ''p1_db'': ${p1_db}, ''p2_db'': ${p2_db}, ''relay_db'': ${relay_db}, ''scheme'':
    ${scheme}, ''alpha'': ${alpha}, ''cancel'': ${cancel}, ''protocol'': ${protocol}, ''modulation'':
    ${modulation}, ''code'': ${code}, ''csi'': ${csi}, ''pilots'': ${pilots}, ''frame_length'': ${frame_length},
    ''fading'': ${fading}, ''k_factor_db'': ${k_factor_db}, ''doppler'': ${doppler}, ''outage_rate'':
    ${outage_rate}, ''symbols'': ${symbols}, ''seed'': ${seed}, ''objective'': ${objective}, ''relay_delay'':
    ${relay_delay}, ''equal_energy'': ${equal_energy}, ''code_rate'': ${code_rate}, ''variable'': ${variable},
    ''axes'': ${axes}, ''users'': ${users}, ''skip_empty'': ${skip_empty}, ''per_antenna'': ${per_antenna},
    ''pairs'': ${pairs}, ''terminal_antennas'': ${terminal_antennas}, ''streams'': ${streams}, ''strategies'':
    ${strategies}, ''relays'': ${relays}, ''power_budget_db'': ${power_budget_db}, ''nakagami_m'': ${nakagami_m},
    ''gain1_db'': ${gain1_db}, ''gain2_db'': ${gain2_db}, ''relay_position'': ${relay_position}, ''path_loss_exponent'':
    ${path_loss_exponent}, ''evm'': ${evm}, ''terminal_evm'': ${terminal_evm}, ''duplex'': ${duplex},
    ''self_interference_db'': ${self_interference_db}, ''csi_error'': ${csi_error}, ''per_relay'': ${per_relay},
    ''relay_gain'': ${relay_gain}, ''subcarriers'': ${subcarriers}, ''spacing_hz'': ${spacing_hz}, ''cyclic_prefix'':
    ${cyclic_prefix}, ''path_delays'': ${path_delays}, ''delay_spread_ns'': ${delay_spread_ns}, ''shaping'':
    ${shaping}, ''system'': ${system}}, **${parameters})'
  callbacks: ['self.set_${id}(twrc.Scenario(**{''antennas'': ${antennas}, ''rho'': ${rho}, ''channel'':
      ${channel}, ''antenna_axis'': ${antenna_axis}, ''normalise'': ${normalise}, ''array_gain'': ${array_gain},
      ''snr_db'': ${snr_db}, ''p1_db'': ${p1_db}, ''p2_db'': ${p2_db}, ''relay_db'': ${relay_db}, ''scheme'':
      ${scheme}, ''alpha'': ${alpha}, ''cancel'': ${cancel}, ''protocol'': ${protocol}, ''modulation'':
      ${modulation}, ''code'': ${code}, ''csi'': ${csi}, ''pilots'': ${pilots}, ''frame_length'': ${frame_length},
      ''fading'': ${fading}, ''k_factor_db'': ${k_factor_db}, ''doppler'': ${doppler}, ''outage_rate'':
      ${outage_rate}, ''symbols'': ${symbols}, ''seed'': ${seed}, ''objective'': ${objective}, ''relay_delay'':
      ${relay_delay}, ''equal_energy'': ${equal_energy}, ''code_rate'': ${code_rate}, ''variable'': ${variable},
      ''axes'': ${axes}, ''users'': ${users}, ''skip_empty'': ${skip_empty}, ''per_antenna'': ${per_antenna},
      ''pairs'': ${pairs}, ''terminal_antennas'': ${terminal_antennas}, ''streams'': ${streams}, ''strategies'':
      ${strategies}, ''relays'': ${relays}, ''power_budget_db'': ${power_budget_db}, ''nakagami_m'': ${nakagami_m},
      ''gain1_db'': ${gain1_db}, ''gain2_db'': ${gain2_db}, ''relay_position'': ${relay_position}, ''path_loss_exponent'':
      ${path_loss_exponent}, ''evm'': ${evm}, ''terminal_evm'': ${terminal_evm}, ''duplex'': ${duplex},
      ''self_interference_db'': ${self_interference_db}, ''csi_error'': ${csi_error}, ''per_relay'': ${per_relay},
      ''relay_gain'': ${relay_gain}, ''subcarriers'': ${subcarriers}, ''spacing_hz'': ${spacing_hz}, ''cyclic_prefix'':
      ${cyclic_prefix}, ''path_delays'': ${path_delays}, ''delay_spread_ns'': ${delay_spread_ns}, ''shaping'':
      ${shaping}, ''system'': ${system}}, **${parameters}))']
file_format: 1
documentation: |-
  Every setting of a network, for a Network block. They are those of twrc simulate, and
  all are live. None leaves a setting to follow from the others. For a system of your own, write
  its function in a Python Module block, and name it as system, such as mine.tdbc.

  Parameters:
    antennas: antennas at each relay (default 4).
    rho: correlation of h1 and h2 (default 0.5), 0 for TDL.
    channel: a file of your own channels, in place of rho.
    antenna_axis: which axis of the file is antennas.
    normalise: scale the file's mean gain, or each vector's, to 1.
    array_gain: unit gain for each antenna, not for all together.
    snr_db: all three powers, over the noise.
    p1_db: S1's power; -inf is silent.
    p2_db: S2's power; -inf is silent.
    relay_db: the relay's power, or the relays' together.
    scheme: how an amplifying relay picks its matrix.
    alpha: r21's share of the sum rate.
    cancel: leave each terminal's own echo in.
    protocol: amplify-and-forward (anc, oneway), or decode-and-forward (DF, PNC).
    modulation: the symbols sent; auto adapts them, and the code rate.
    code: the channel code.
    csi: how the nodes know the channel.
    pilots: pilots a frame (default 3/32 of it, and fewer with auto).
    frame_length: payload symbols in a frame.
    fading: a new channel for each frame: the first two with rho and a mean squared norm of 1, the
      others with independent entries of unit power. The TDL profiles are wideband.
    k_factor_db: Rician line of sight over scatter.
    doppler: Doppler shift times frame duration (default: independent frames).
    outage_rate: a frame below this rate is an outage.
    symbols: payload symbols each way.
    seed: fixes the channel, the symbols and the noise.
    objective: what A maximises: each frame's rates along alpha, the sum rate, or the mean rates
      along alpha.
    relay_delay: frames from the uplink that A was designed for to the downlink.
    equal_energy: give every protocol's nodes ANC's mean power over all slots.
    code_rate: of ldpc, from 0.029 to 0.93 (default 1/2).
    variable: the file's arrays to use: H, or h1 and h2 as A,B.
    axes: the file's axes, such as draw,antenna,user,reim.
    users: which of the file's users are each pair's S1 and S2, from 0.
    skip_empty: leave out packets in which h1 or h2 is zero or NaN.
    per_antenna: limit each relay antenna to an equal share of the power, or to these shares.
    pairs: pairs of terminals that share the relay.
    terminal_antennas: antennas at each terminal (MIMO).
    streams: the most that a terminal sends (default: all that fit).
    strategies: add the cut-set bound, and the strategies near it.
    relays: relays, which can't share samples (distributed beamforming, relay selection).
    power_budget_db: one power for all terminals and relays, split for the objective (power
      allocation).
    nakagami_m: the Nakagami shape m; 1 is Rayleigh fading.
    gain1_db: the mean power gain of S1's link, both ways (path loss).
    gain2_db: the mean power gain of S2's link.
    relay_position: d, the relay's distance from S1 on the way to S2: the gains are d^-n and (1 -
      d)^-n.
    path_loss_exponent: n in the gains d^-n of relay_position.
    evm: the relay's distortion at each input and output, such as 0.1 or 10%.
    terminal_evm: the terminals' distortion (error vector magnitude).
    duplex: full duplex runs both hops at once, so rates have no 1/2.
    self_interference_db: what a full-duplex node hears of its own power, as noise (default none).
    csi_error: the share of the channel's power that the nodes don't know (imperfect CSI).
    per_relay: limit each of several relays to an equal share of the power, or to these shares.
    relay_gain: a fixed gain meets the power limits on average, and not in each frame.
    subcarriers: the FFT's size (default 64). With your own channel, it takes the axis subcarrier
      as one wideband channel.
    spacing_hz: the subcarrier spacing.
    cyclic_prefix: samples before each OFDM symbol (default 7% of it, or as long as the channel).
    path_delays: the delays along your own channel's axis path, as 0,5e-8 or 0,50ns, or the file's
      array of them, as tau or tau:ns.
    delay_spread_ns: the RMS delay spread of a TDL profile.
    shaping: probabilistic amplitude shaping of 16-QAM and up, with the code ldpc.
    system: a function that changes the nodes, links, flows or slots.
    parameters: those of that function, such as {'direct_db': direct_db}.
