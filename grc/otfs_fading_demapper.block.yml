# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_demapper
label: OTFS Soft Demapper
category: '[OTFS Fading]/Waveform'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: string
    default: '"qpsk"'
    options: ['"bpsk"', '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
    option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
-   id: noise_var
    label: Noise Variance
    dtype: real
    default: '0.1'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: llr
    domain: stream
    dtype: float

asserts:
- ${ constellation.lower() in otfs_fading.dsp.CONSTELLATIONS }
- ${ noise_var >= 0 }

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.demapper(${constellation}, ${noise_var})

documentation: |
    Symbols in; for each bit the exact LLR log P(0)/P(1) out. gr-fec's decoders take the opposite sign.

    The detector gives LLRs itself. This block serves chains that equalise in another way.

file_format: 1
