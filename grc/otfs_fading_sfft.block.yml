# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_sfft
label: OTFS SFFT
category: '[OTFS Fading]/Waveform/Stages'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part

inputs:
-   label: tf
    domain: stream
    dtype: complex

outputs:
-   label: dd
    domain: stream
    dtype: complex

asserts:
- '${ isinstance(frame, otfs_fading.Frame)  # give the ID of an OTFS Frame }'

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.sfft(${frame})

documentation: |
    The symplectic finite Fourier transform, unitary. Time-frequency grids in, N slots of M subcarriers; delay-Doppler grids out.

file_format: 1
