# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_prefix_inserter
label: OTFS Prefix Inserter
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
    make: otfs_fading.prefix_inserter(${frame}, ${vector_length})

documentation: |
    Frames of M·N items in; frames with their cyclic prefixes out. With zero padding it changes nothing.

file_format: 1
