# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_throttle
label: OTFS Throttle
category: '[OTFS Fading]/Channel'
flags: [python, throttle]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: frame.sample_rate

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ sample_rate > 0 }

templates:
    imports: from gnuradio import blocks
    make: blocks.throttle(gr.sizeof_gr_complex, ${sample_rate}, True)
    callbacks:
    - set_sample_rate(${sample_rate})

documentation: |
    Holds a simulation to a sample rate. Leave it out of a flowgraph that has a radio.

    It is GNU Radio's own throttle, under one name for all of 3.10. Release 3.10.5 has only the Throttle block that 3.10.12 warns of as deprecated.

file_format: 1
