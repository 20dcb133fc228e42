# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_prefix_remover
label: OTFS Prefix Remover
category: '[OTFS Fading]/Waveform/Stages'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: vector_length
    label: Vector Length
    dtype: int
    default: '1'
    hide: ${ 'part' if vector_length == 1 else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ vector_length }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ vector_length }

asserts:
- '${ isinstance(frame, otfs_fading.Frame)  # give the ID of an OTFS Frame }'
- ${ vector_length >= 1 }

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.prefix_remover(${frame}, ${vector_length})

documentation: |
    Frames with their cyclic prefixes in; M·N items out.

    With the vector length len(model.delays) it brings the channel's true taps into the form that the detector takes.

file_format: 1
