# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_wh_demodulator
label: OTFS WH Demodulator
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
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: tf
    domain: stream
    dtype: complex

asserts:
- '${ isinstance(frame, otfs_fading.Frame)  # give the ID of an OTFS Frame }'
- '${ otfs_fading.wh_demodulator(frame, pulse, hop)  # needs a pulse of finite samples and a whole hop of at least M }'

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.wh_demodulator(${frame}, ${pulse}, ${hop})

documentation: |
    The Weyl-Heisenberg demodulator. Samples without prefixes in; time-frequency grids out. The hop is the modulator's, and the pulse is as long as the modulator's.

    otfs_fading.pulses.dual(frame, pulse, hop) is the receive pulse that recovers the grid.

file_format: 1
