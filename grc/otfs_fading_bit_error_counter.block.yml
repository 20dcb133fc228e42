# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_bit_error_counter
label: OTFS Bit Error Counter
category: '[OTFS Fading]/Measurement'
flags: [python]

parameters:
-   id: layout
    label: Frame or Pilots
    dtype: raw
    default: frame
    hide: part
-   id: constellation
    label: Constellation
    dtype: string
    default: '"qpsk"'
    options: ['"bpsk"', '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
    option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]

inputs:
-   label: llr
    domain: stream
    dtype: float
-   label: sent
    domain: stream
    dtype: byte

outputs:
-   domain: message
    id: counts
    optional: true

asserts:
- '${ isinstance(layout, (otfs_fading.Frame, otfs_fading.Pilots))  # give the ID of an OTFS Frame or OTFS Pilots }'
- ${ constellation.lower() in otfs_fading.dsp.CONSTELLATIONS }

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.bit_error_counter(${layout}, ${constellation})

documentation: |
    The detector's LLRs and the bits that went into the mapper in; counts out, for an OTFS Error Rate Sink. Only data bits are counted, a whole frame at a time.

file_format: 1
