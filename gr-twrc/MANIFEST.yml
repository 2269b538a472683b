title: gr-twrc
version: 0.3.0
brief: Two-way relaying with analogue network coding
tags: [relay, beamforming, network coding, simulation]
author: [The gr-twrc maintainers]
copyright_owner: [The gr-twrc maintainers]
license: GPL-3.0-or-later
gr_supported_version: ["3.10"]
description: >-
  Computes the best matrix for a multi-antenna two-way relay, runs the link in flowgraphs, and
  shows measured rates beside theory.
