# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_wh_modulator
label: OTFS WH Modulator
category: '[OTFS Fading]/Waveform/Stages'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: pulse
    label: Pulse
    dtype: raw
    default: None
    options: [None]
    option_labels: [Rectangular]
    hide: none
-   id: hop
    label: Hop (samples)
    dtype: raw
    default: None
    options: [None]
    option_labels: [M]
    hide: ${ 'part' if hop is None else 'none' }

inputs:
-   label: tf
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- '${ isinstance(frame, otfs_fading.Frame)  # give the ID of an OTFS Frame }'
- '${ otfs_fading.wh_modulator(frame, pulse, hop)  # needs a pulse of finite samples and a whole hop of at least M }'

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.wh_modulator(${frame}, ${pulse}, ${hop})

documentation: |
    The Weyl-Heisenberg modulator. Time-frequency grids in; samples without prefixes out. Slots lie one hop apart, so a frame takes (N − 1)·hop + max(hop, pulse length) samples.

    otfs_fading.pulses designs pulses, such as otfs_fading.pulses.gaussian(frame, hop).

file_format: 1
