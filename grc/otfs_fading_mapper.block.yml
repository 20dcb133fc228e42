# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_mapper
label: OTFS Mapper
category: '[OTFS Fading]/Waveform'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: string
    default: '"qpsk"'
    options: ['"bpsk"', '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
    option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ constellation.lower() in otfs_fading.dsp.CONSTELLATIONS }

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.mapper(${constellation})

documentation: |
    Bytes that hold one bit each in; Gray-coded symbols of unit mean energy out.

file_format: 1
