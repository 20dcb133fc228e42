# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_isfft
label: OTFS ISFFT
category: '[OTFS Fading]/Waveform/Stages'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part

inputs:
-   label: dd
    domain: stream
    dtype: complex

outputs:
-   label: tf
    domain: stream
    dtype: complex

asserts:
- '${ isinstance(frame, otfs_fading.Frame)  # give the ID of an OTFS Frame }'

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.isfft(${frame})

documentation: |
    The inverse symplectic finite Fourier transform, unitary. Delay-Doppler grids in; time-frequency grids out, N slots of M subcarriers.

file_format: 1
